"""A stress test's report for people, and as JUnit XML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from missiontree.core.errors import printable


def as_text(report: dict[str, Any]) -> str:
    return "\n".join(map(printable, _lines(report)))


def as_junit(report: dict[str, Any], wall_times: Sequence[float]) -> bytes:
    """A test case for each run."""
    name, results = printable(report["mission"]), report["results"]
    counts = {
        "tests": str(len(results)),
        "failures": str(sum(result["status"] == "failure" for result in results)),
        "errors": str(sum(result["status"] == "error" for result in results)),
        "time": f"{sum(wall_times):.3f}",
    }
    suites = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(suites, "testsuite", {"name": name, **counts})
    for result, seconds in zip(results, wall_times, strict=True):
        about = {"classname": name, "name": f"seed {result['seed']}", "time": f"{seconds:.3f}"}
        case = ElementTree.SubElement(suite, "testcase", about)
        if result["status"] != "success":
            why = {"type": printable(result["reason"]), "message": printable(_why(result))}
            ElementTree.SubElement(case, result["status"], why).text = printable(result["reproduce"])
    ElementTree.indent(suites)
    content: bytes = ElementTree.tostring(suites, "utf-8", xml_declaration=True)
    return content


def _lines(report: dict[str, Any]) -> Iterator[str]:
    low, high = report["confidence_interval"]
    yield (
        f"{report['mission']}: {report['successes']} of {_runs(report['runs'])} succeeded "
        f"({report['success_rate']:.1%}; 95% confidence interval {low:.1%} to {high:.1%})"
    )
    if times := report["mission_time"]:
        yield "mission time of the successes: " + ", ".join(f"{name} {t:.1f} s" for name, t in times.items())
    if report["collisions"]["runs"]:
        yield from ("", f"{_runs(report['collisions']['runs'])} with a collision")
        yield f"  {report['collisions']['reproduce']}"
    for failure in report["failures"]:
        yield from ("", f"{_runs(failure['count'])} failed: {_why(failure)}", f"  {failure['reproduce']}")
    if report["never_ran"]:
        yield from ("", "never ran:")
        yield from (f"  {branch['place']}: {branch['node']}" for branch in report["never_ran"])


def _why(failure: dict[str, Any]) -> str:
    """The user's own line leads, and a library's follows."""
    own = failure.get("called_from", failure)
    text = ": ".join(filter(None, (own["place"], own["node"], failure["reason"], failure["message"])))
    return text if own is failure else f"{text} (in {failure['node']} at {failure['place']})"


def _runs(count: int) -> str:
    return f"{count} run{'' if count == 1 else 's'}"
