import math
import struct
from datetime import datetime

import pytest

import firmware_sim
from edge_agent import Format
from edge_agent.registry import installed
from support.payloads import NOW, Intake, nmea

PMS5003 = bytes.fromhex("424d001c00000008000800000008000800d20046002d001e00000000970002c5")
SDS011 = bytes.fromhex("aac00600060058d93dab")


@pytest.mark.parametrize(
    ("payload", "values"),
    [
        ("12.5", {"value": 12.5}),
        ("12.5,3.1,\r\n", {"value": 12.5, "value2": 3.1}),
        ("12.5\t-3e-1", {"value": 12.5, "value2": -0.3}),
        ("12.5 3.1", {"value": 12.5, "value2": 3.1}),
        ("12,5;3,1", {"value": 12.5, "value2": 3.1}),
        ("21.5 °C", {"value": 21.5}),
        ("flow:12.5 amps:3.1", {"flow": 12.5, "amps": 3.1}),
        ("flow:12,amps:3", {"flow": 12, "amps": 3}),
        ("x=1 y=2 z=3", {"x": 1, "y": 2, "z": 3}),
        ("Temp: 21.5 C  Humidity = 40%", {"Temp": 21.5, "Humidity": 40}),
        ("Temp: 21.5 C Humidity: 40 %", {"Temp": 21.5, "Humidity": 40}),
        (b"Air temp: -2.5\xb0C, Wind speed: 3 m/s", {"Air temp": -2.5, "Wind speed": 3}),
        ("PM2.5: 8 ug/m3 | CO2: 412ppm", {"PM2.5": 8, "CO2": 412}),
        ("Temperatur: 21,5 status:OK", {"Temperatur": 21.5}),
        ("Temp 21.5 C  Humidity 40.0", {"Temp": 21.5, "Humidity": 40}),
        ("[12345] temp: 21.5", {"temp": 21.5}),
        ("12:00:01 -> temp: 21.5", {"temp": 21.5}),
        ("2025-01-01 12:00:01,21.5,ok", {"value2": 21.5}),
        ("1.5,nan,inf,ovf,2", {"value": 1.5, "value5": 2}),
        ("flow:ovf amps:3.1", {"amps": 3.1}),
        ('"21.5"', {"value": 21.5}),
        *((word, {}) for word in ("nan", "None", "unknown", "", "null", '"unavailable"')),
        ('{"a":NaN,"b":"2.5","c":true,"d":[1,{"e":2}]}', {"b": 2.5, "d.0": 1, "d.1.e": 2}),
        ('{\n  "a": 1\n}', {"a": 1}),
        (
            '{"Time":"2025-03-15T08:20:48","DS18B20":{"Id":"0123","Temperature":10.3},"TempUnit":"C"}',
            {"DS18B20.Temperature": 10.3},
        ),
        (
            '{"temperature":21.3,"linkquality":87,"battery":null,"last_seen":1731186545000}',
            {"temperature": 21.3},
        ),
        (
            '{"method":"NotifyStatus","params":{"ts":1731186545.04,"switch:0":{"id":0,"apower":8.9}}}',
            {"params.switch:0.apower": 8.9},
        ),
        (
            r'pump,site=a\ b,line=7 flow=12.5,starts=3i,note="x y",on=t 1731186545000000000',
            {"flow": 12.5, "starts": 3},
        ),
        (r'pump flow\ rate=1e3,note="a \"b\", c=4"', {"flow rate": 1000}),
        (
            '[{"bn":"dev:","bv":20,"n":"t","v":1.5},{"n":"h","v":4},{"n":"x","vs":"a"}]',
            {"dev:t": 21.5, "dev:h": 24},
        ),
        ("$GPGGA,201716.684,,,,,0,00,,,M,0.0,M,,0000*5F", {"GGA.quality": 0, "GGA.numSV": 0}),
        (
            nmea("GPGLL,4807.038,S,01131.500,W,123519,A,A"),
            {"GLL.lat": -48.1173, "GLL.lon": -11.525},
        ),
        (nmea("WIXDR,C,19.5,C,AIR,P,1.02,B,BARO"), {"XDR.AIR": 19.5, "XDR.BARO": 1.02}),
    ],
)
def test_text_formats_are_recognised_and_read(payload, values):
    intake = Intake().messages(payload)
    assert intake.values == [pytest.approx(values)]
    assert intake.counts == {}


@pytest.mark.parametrize(
    "payload",
    [
        "???",
        "Sensor ready",
        "ets Jun  8 2016 00:22:57",
        "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
        "load:0x3fff0030,len:1344",
        "Firmware version: 1.2",
        "12.53.1",
        "12.53.1,7",
        "Count: 1,000",
        "mode:DIO, clock div:1",
        "Calibrating",
        "Attempt 2",
        "1_000",
        "flow:12.5 amps:3.flow:12.6 amps:3.1",
        b"\x0012",
        b"\xff\xfe12",
        '{"a":1',
        '{"state":"ON"}',
        "$GPGGA,201716.684,,,,,0,00,,,M,0.0,M,,0000*5E",
        "$GPGGA,201716.684,,,,,0,00,,,M,0.0,M,,0000",
        '[{"n":"t","v":"warm"}]',
    ],
)
def test_a_bad_payload_is_counted_and_the_next_is_read(payload):
    intake = Intake().messages(payload, "a:7")
    assert (intake.values, intake.counts) == ([{"a": 7}], {"skipped": 1})


@pytest.mark.parametrize("heading", ["flow,amps", "flow\tamps", "flow amps"])
def test_a_line_of_names_names_the_channels(heading):
    assert Intake().messages(heading, "1,2").values == [{"flow": 1, "amps": 2}]


def test_later_words_may_reorder_channels_but_not_rename_them():
    intake = Intake().messages("Booting now", "a,b", "1,2", "x,y", "3,4", "b,a", "5,6")
    assert intake.values == [{"a": 1, "b": 2}, {"a": 3, "b": 4}, {"a": 6, "b": 5}]


def test_a_heading_with_fewer_names_moves_no_value_to_another_channel():
    assert Intake().messages("a,b,c", "1,2,3", "a,c", "4,5").values[1] == {"a": 4, "c": 5}


def test_line_protocol_series_with_the_same_field_are_kept_apart():
    intake = Intake().messages("air,room=in t=21", "air,room=out t=5", "air,room=in t=22")
    assert intake.values == [{"t": 21}, {"air.out.t": 5}, {"t": 22}]


def test_channels_keep_their_identity_when_late_partial_or_reordered():
    intake = Intake().chunks(b'{"a":1}\n{"b":2,"a":3}\n{"b":4}\n')
    assert intake.values == [{"a": 1}, {"a": 3, "b": 2}, {"b": 4}]


def test_choosing_scaling_and_missing_values():
    intake = Intake(
        channels=["temp*", "apower", "id"],
        ignore=["temp_raw"],
        scale={"temp*": 0.1},
        offset={"temp": -40},
        missing=[-127],
    )
    intake.messages('{"temp":615,"temp2":-127,"temp_raw":1,"x":{"apower":8},"id":3,"other":1}')
    assert intake.values == [pytest.approx({"temp": 21.5, "x.apower": 8, "id": 3})]


def test_one_topic_splits_into_devices_and_repeated_packets_count_once():
    packet = '{"time":"2025-08-29 08:38:%d","model":"X/1","id":%d,"temperature_C":%s}'
    first = packet % (19, 42, 20.5)
    intake = Intake(split_by=["model", "id"]).messages(
        first, first, first, packet % (19, 7, 3), packet % (59, 42, 20.5)
    )
    assert [(stream, values["temperature_C"]) for stream, _, values in intake.samples] == [
        ("s.X%2F1.42", 20.5),
        ("s.X%2F1.7", 3),
        ("s.X%2F1.42", 20.5),
    ]


def test_line_protocol_splits_by_a_tag():
    assert Intake(split_by="site").messages(r"pump,site=a\ b flow=1").samples[0][0] == "s.a b"


@pytest.mark.parametrize(
    ("payload", "times"),
    [
        ('{"Time":"2025-03-15T08:20:48","t1":1}', [datetime(2025, 3, 15, 8, 20, 48).timestamp()]),
        ('{"Time":"1970-01-01T00:00:09","t1":1}', [NOW]),
        ('{"params":{"ts":1731186545.04,"a":1}}', [1731186545.04]),
        ("m a=1 1731186545000000000", [1731186545]),
        (
            '[{"bn":"d:","bt":1.7e9,"n":"t","v":21.5},{"n":"t","t":10,"v":21.6}]',
            [1.7e9, 1.7e9 + 10],
        ),
        ('[{"n":"t","t":-5,"v":1}]', [NOW - 5]),
        (nmea("GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230324,003.1,W"), [1711197319]),
    ],
)
def test_the_devices_time_is_used_on_request(payload, times):
    assert [time for _, time, _ in Intake(time="device").messages(payload).samples] == times
    assert {time for _, time, _ in Intake().messages(payload).samples} == {NOW}


@pytest.mark.parametrize(
    ("name", "frame", "dust"), [("pms5003", PMS5003, 8), ("sds011", SDS011, 0.6)]
)
def test_a_frame_that_loses_a_byte_costs_only_that_frame(name, frame, dust):
    for lost in range(len(frame)):
        intake = Intake(format=name).chunks(frame + frame[:lost] + frame[lost + 1 :] + frame * 2)
        assert [values["pm2_5"] for values in intake.values] == [dust] * 3
    assert Intake(format=name).messages(frame).values[0]["pm2_5"] == dust


def test_frames_described_in_the_config():
    described = {
        "use": "binary",
        "header": "01 03 04",
        "layout": ">hH",
        "names": ["t", "h"],
        "scale": {"t": 0.1},
    }
    body = b"\x01\x03\x04" + struct.pack(">hH", -215, 400)
    assert Intake(format=described | {"checksum": "xor8", "footer": "0a"}).chunks(
        body + b"\x41\n"
    ).values == [{"t": -21.5, "h": 400}]
    # A Modbus read request, whose CRC is a well-known c4 0b.
    modbus = {
        "use": "binary",
        "header": "01 03",
        "layout": ">HH",
        "names": ["at", "n"],
        "checksum": "crc16-modbus",
    }
    assert Intake(format=modbus, channels=["n"]).chunks(
        bytes.fromhex("010300000002c40b")
    ).values == [{"n": 2}]


@pytest.mark.parametrize("name", firmware_sim.FORMATS)
def test_every_format_of_the_simulator_is_read(name):
    encoder = firmware_sim.FORMATS[name]
    intake = Intake(format=name if encoder.is_binary else "auto")
    intake.messages(encoder.encode({"flow": 23.0, "amps": math.nan}, NOW))
    assert 23 in intake.values[0].values()


def test_nmea_times_cross_midnight_before_the_next_date_comes():
    sentences = ["GPRMC,235959,A,4807.038,N,01131.000,E,022.4,084.4,230324,003.1,W"]
    sentences += [f"GPGLL,4807.038,S,01131.500,W,{clock},A,A" for clock in ("000001", "235958")]
    parser = installed().get(Format, "nmea")()
    times = [parser.parse(nmea(one).encode())[0].time for one in sentences]
    assert [time - times[0] for time in times] == [0, 2, -1]
