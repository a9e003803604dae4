"""Bytes from real devices."""

import numpy as np
import pytest

from missiontree.drivers.lidar.ldrobot import LdrobotDecoder
from missiontree.drivers.lidar.leishen import LeishenDecoder
from missiontree.drivers.lidar.rplidar import CapsuleDecoder, StandardDecoder
from missiontree.drivers.lidar.turns import Turns
from missiontree.drivers.lidar.ydlidar import YdlidarDecoder
from tests.support import shared_file


@pytest.mark.parametrize(
    ("name", "packets", "nearest", "farthest"), [("short", 863, 17, 5665), ("long", 8441, 18, 5790)]
)
def test_every_sound_ld06_packet_decodes(name, packets, nearest, farthest):
    distances = LdrobotDecoder().feed(shared_file(f"lidar/ld06-{name}.bin").read_bytes()).millimetres
    assert (len(distances), distances[distances > 0].min(), distances.max()) == (
        12 * packets,
        nearest,
        farthest,
    )


def test_an_ld06_gives_a_scan_for_each_whole_turn():
    stream, decoder, turns, scans = (
        shared_file("lidar/ld06-short.bin").read_bytes(),
        LdrobotDecoder(),
        Turns(5),
        [],
    )
    for at in range(0, len(stream), 178):  # 10 ms
        if samples := decoder.feed(stream[at : at + 178]):
            scans += turns.add(samples, at / 17800)
    assert len(scans) in (21, 22)
    assert np.diff([scan.stamp for scan in scans[2:]]) == pytest.approx(0.1, abs=0.005)
    assert scans[-1].sweep == pytest.approx(-0.1, abs=0.003)
    assert 400 < len(scans[-1].ranges) <= 454


def test_the_rplidars_express_points_are_the_makers():
    angles, distances = np.loadtxt(
        shared_file("lidar/rplidar-express-expected.csv"), delimiter=",", skiprows=1
    ).T
    samples = CapsuleDecoder(dense=False).feed(shared_file("lidar/rplidar-express.bin").read_bytes())
    assert (len(distances), samples.millimetres.tolist()) == (128, distances.tolist())
    assert np.abs((samples.angles - angles + 180) % 360 - 180).max() < 0.02


def test_both_t_mini_packets_decode():
    samples = YdlidarDecoder("tmini").feed(shared_file("lidar/ydlidar-tmini-pro.bin").read_bytes())
    assert (len(samples.rotor), *samples.millimetres[[0, 39]]) == (79, 365, 504)
    assert samples.angles[[0, 38, 39, 78]] == pytest.approx([81.77, 115.89, 153.91, 189.03], abs=0.01)


def test_a_real_n10p_packet():
    packet = (
        "A55A6C104626F80A414D0000000A43510000000A4B450000000A4E440000000A5E400000000A63430000000A76440000000B16"
        "5D0000000B1B730000000B21410000000000000000000000000000000AE7390000000AE6180000000ACF430000000AD4200000"
        "0000022AF356"
    )
    samples = LeishenDecoder("n10p").feed(bytes.fromhex(packet))
    assert samples.angles[[0, 15]] == pytest.approx([99.76, 109.95])
    assert samples.millimetres[[0, 10, 11]].tolist() == [2625, 0, 0]


def test_a_real_x4_packet():
    samples = YdlidarDecoder("x4").feed(bytes.fromhex("AA 55 01 01 23 AE 23 AE 7B 52 D0 06"))
    assert (samples.rotor[0], samples.millimetres[0]) == (pytest.approx(348.27, abs=0.01), 436)


def test_a_real_standard_sample():
    samples = StandardDecoder().feed(10 * bytes.fromhex("3E 3F 03 75 04"))
    assert (samples.angles[0], samples.millimetres[0]) == (pytest.approx(6.484, abs=0.001), 285.25)


@pytest.mark.parametrize(("decoder", "degrees"), [("ld14p", -5.69), ("x4", -6.76)])
def test_the_correction_at_one_metre_is_the_makers(decoder, degrees):
    if decoder == "x4":
        samples = YdlidarDecoder("x4").samples_in([bytes.fromhex("AA55 0101 0100 0100 0000 A00F")])
    else:
        samples = LdrobotDecoder("ld14p").samples_in(
            [b"\x54\x2c" + bytes(4) + 12 * b"\xe8\x03\x00" + bytes(5)]
        )
    assert samples.parallax[0] == pytest.approx(degrees, abs=0.01)
