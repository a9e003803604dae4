"""What others may ask of a run over ROS: pause, resume, abort, a first guess, a goal and a plan."""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from nav_msgs.srv import GetPlan
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future as RosFuture
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from missiontree.behaviours.framework.events import Failure, Message, Transition
from missiontree.behaviours.framework.node import nodes_below
from missiontree.behaviours.general.ros import RosAction
from missiontree.behaviours.navigation.planning import planning_work, prepare_planning_work
from missiontree.core.errors import SkillFailure
from missiontree.core.geometry import Pose
from missiontree.core.path import Path
from missiontree.core.values import to_pose, to_text
from missiontree.drivers.ros.geometry import map_pose_in, path_message
from missiontree.drivers.ros.inbox import Inbox
from missiontree.drivers.ros.transforms import finite
from missiontree.runtime.observer import Frame
from missiontree.runtime.result import Result
from missiontree.runtime.ros.node_observer import RosObserver
from missiontree.runtime.session import Session

_log = logging.getLogger("missiontree")
_GOAL = "goal"  # the param that /goal_pose sets


class RosControls(RosObserver):
    """A callback may run in the middle of a tick, so whatever changes the run goes through `call_soon`."""

    def __init__(self) -> None:
        self._planner = ThreadPoolExecutor(1, "missiontree-plan-path")
        self._plans: dict[Future[Path], Any] = {}  # each with what its service call awaits

    def start(self, session: Session) -> None:
        super().start(session)
        node = self.node.rclpy
        abort = partial(session.end, "interrupted", Failure("aborted", "stopped by the abort service"))
        node.create_service(Trigger, "~/pause", self._pause)
        node.create_service(Trigger, "~/resume", partial(self._trigger, session.resume))
        node.create_service(Trigger, "~/abort", partial(self._trigger, abort))
        self._inputs = {
            Inbox(self.node, "initialpose", ["geometry_msgs/msg/PoseWithCovarianceStamped"]): self._reseed,
            Inbox(self.node, "goal_pose", ["geometry_msgs/msg/PoseStamped"]): self._change_goal,
        }
        if session.context.robot.base is not None:
            prepare_planning_work(session.context)
            # In a group of its own, or all other callbacks would wait for the plan.
            node.create_service(GetPlan, "plan_path", self._plan, callback_group=ReentrantCallbackGroup())

    def tick(self, frame: Frame) -> None:
        self.idle()

    def idle(self) -> None:
        for work in [work for work in self._plans if work.done()]:
            self._plans.pop(work).set_result(None)
        self.node.poll()
        for inbox, use in self._inputs.items():
            for message in inbox.take():
                try:
                    pose = map_pose_in(message, self.session.context.robot.ros.map_frame)
                except ValueError as error:
                    _log.warning("a pose on %s was ignored: %s", inbox.name, error)
                else:
                    self.session.call_soon(partial(use, pose))

    def finish(self, result: Result, events: list[Transition | Message]) -> None:
        self._planner.shutdown(wait=False, cancel_futures=True)
        super().finish(result, events)

    def _trigger(self, call: Callable[[], None], request: Any, response: Any) -> Any:
        self.session.call_soon(call)
        self.node.wanted = response.success = True
        return response

    def _pause(self, request: Any, response: Any) -> Any:
        running = (n for n in nodes_below(self.session.root) if n.active and isinstance(n, RosAction))
        goals = [node.name for node in running if not node.cancel_on_pause]
        if goals:
            response.message = f"the goal of {', '.join(goals)} goes on in its server; abort cancels it"
            _log.warning("paused, but %s, as would cancel_on_pause", response.message)
        return self._trigger(self.session.pause, request, response)

    def _reseed(self, pose: Pose) -> None:
        context = self.session.context
        if "pose" not in context.devices:  # an outside localiser hears /initialpose itself
            self.session.relocate(pose)
            context.say(f"localising afresh near {to_text(pose)}")

    def _change_goal(self, pose: Pose) -> None:
        session = self.session
        param = session.mission.file.params.get(_GOAL)
        try:
            to_pose(param.value if param else None)
        except ValueError:
            if len(self.node.rclpy.get_subscriptions_info_by_topic("goal_pose")) < 2:
                session.context.say(
                    f"/goal_pose is ignored: the mission has no pose param '{_GOAL}'", warning=True
                )
            return
        session.blackboard.write(_GOAL, pose)
        session.context.say(f"the goal is now {to_text(pose)}")
        session.restart_readers(_GOAL)

    async def _plan(self, request: Any, response: Any) -> Any:
        """GetPlan has no way to say why there is no plan: it stays empty, and the reason is logged."""
        context = self.session.context
        frame = context.robot.ros.map_frame
        response.plan.header = header = Header(stamp=self.node.stamp(), frame_id=frame)
        try:
            finite(request.tolerance)
            start, goal = map_pose_in(request.start, frame), map_pose_in(request.goal, frame)
            if not request.start.header.frame_id and start == Pose():
                start = context.pose
            work = self._planner.submit(planning_work(context, start, goal, max(0.0, request.tolerance)))
            done = self._plans[work] = RosFuture(executor=self.node.rclpy.executor)
            await done
            response.plan = path_message(work.result(), header)
        except (SkillFailure, ValueError) as error:
            _log.warning("plan_path has no plan: %s", error)
        return response
