import pytest

from missiontree import InputError
from missiontree.core.files import decode_text, encode_like
from missiontree.core.yaml_editor import update_yaml_file
from missiontree.core.yaml_reader import plain, read_yaml

TEXT = "# 机器人\r\nname: 'a # b'  # 名字\r\nnote: |  # 说明\r\n  # kept\r\nspeed: 1\t# 速度\r\n"


@pytest.mark.parametrize(
    "encoding", ["gbk", "gb18030", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]
)
def test_it_reads_like_a_clean_file_and_saving_keeps_the_comments(tmp_path, encoding):
    text = decode_text(content := TEXT.encode(encoding), "f")
    assert plain(read_yaml(text, "f", []), infer=True) == {"name": "a # b", "note": "# kept\n", "speed": 1}
    edited = TEXT.replace("speed: 1", "speed: 2").encode(encoding)
    assert encode_like(text.replace("speed: 1", "speed: 2"), content) == edited
    content = content.replace(b"\t", b" ")
    (path := tmp_path / "f.yaml").write_bytes(content)
    update_yaml_file(path, {"speed": 2})
    assert path.read_bytes() == edited.replace(b"\t", b" ")


@pytest.mark.parametrize("line", ["name: 名字", "name: 'a # 名字'", "name: a#名字", "name: |\n  # 名字"])
def test_a_legacy_value_is_still_refused_at_its_line(line):
    with pytest.raises(InputError, match=f"f:{2 + line.count(chr(10))}:.*legacy code page"):
        decode_text(f"# 机器人\n{line}\n".encode("gbk"), "f")
