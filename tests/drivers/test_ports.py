"""Sharing, losing and regaining ports."""

import asyncio
import errno
import socket
import threading
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from drivers import diagnose
from drivers.contract import BadReply, Misconfigured, NoReply, PortLost
from drivers.ports import Ports
from drivers.sim.alicat import AlicatSimulator
from drivers.sim.base import LINES
from drivers.sim.modbus import ModbusSimulator

COLUMNS = ["p [psia]", "t [degC]", "v [L/min]", "mass_flow [SLPM]", "setpoint [SLPM]", "gas"]


def unit(bench, port, address=1, **keys):
    channels = {"x": {"register": 0, "type": "uint16", "unit": "1"}}
    return bench.driver(driver="modbus", port=port, address=address, channels=channels, **keys)


def counting(address, framing="rtu"):
    return ModbusSimulator(address, framing, lambda: {0: address})


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.005)


def port_threads(port):
    return [thread for thread in threading.enumerate() if thread.name == port]


async def test_devices_share_one_port_however_it_is_spelled(bench):
    link = bench.folder / "stable"
    await bench.pty(*map(counting, (1, 2, 3)), link=link)
    spellings = (str(link), str(link.resolve()), "stable")
    drivers = [unit(bench, port, number) for number, port in enumerate(spellings, 1)]
    traffic = []
    bench.ports.trace = lambda port, direction, data: traffic.append(direction)
    assert await asyncio.gather(*map(bench.values, drivers)) == [{"x": 1}, {"x": 2}, {"x": 3}]
    assert "sent,sent" not in ",".join(traffic)


async def test_names_that_meet_only_after_plugging_in_share_the_port(bench):
    first, second = unit(bench, "by-id", 1), unit(bench, "by-path", 2)
    await bench.pty(counting(1), counting(2), link=bench.folder / "by-id")
    (bench.folder / "by-path").symlink_to(bench.folder / "by-id")
    assert await asyncio.gather(bench.values(first), bench.values(second)) == [{"x": 1}, {"x": 2}]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ({"port": "COM3"}, {"port": "com3", "address": 2, "baud": 19200}, "9600 baud 8N1"),
        ({"port": "COM3"}, {"port": r"\\.\COM3"}, "same address"),
        ({"port": "COM3"}, {"port": "COM3", "address": 2, "echo": True}, "echo"),
        ({"port": "tcp://localhost"}, {"port": "tcp://127.0.0.1:502"}, "same address"),
        ({"port": "tcp://localhost:9"}, {"port": "socket://localhost:9", "address": 2}, "tcp://"),
    ],
)
async def test_neighbours_that_cannot_share_are_refused(bench, first, second, message):
    unit(bench, **first)
    with pytest.raises(ValueError, match=message):
        unit(bench, **second)


async def test_device_without_an_address_needs_its_own_port(bench):
    unit(bench, "COM3")
    with pytest.raises(ValueError, match="no address of its own"):
        bench.driver(driver="mks-g", port="COM3")


@pytest.mark.parametrize(
    "port", ["", "http://h:1", "socket://h", "socket://h:x", "socket://a..b:1", "h:502", "tcp://h"]
)
async def test_bad_port_is_refused(bench, port):
    with pytest.raises(ValueError, match="socket://"):
        bench.driver(driver="alicat", port=port)


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_dead_unit_leaves_the_link_to_its_neighbour(bench, framing):
    server = await bench.tcp(counting(1, framing))
    dead, live = unit(bench, server.port, 2, timeout="20 ms"), unit(bench, server.port)
    await live.read()
    clients = set(server._clients)
    for _ in range(8):
        error, values = await asyncio.gather(
            dead.read(), bench.values(live), return_exceptions=True
        )
        assert isinstance(error, NoReply)
        assert values == {"x": 1}
    assert server._clients == clients


async def test_waiting_for_the_bus_is_not_a_timeout(bench):
    server = await bench.pty(counting(1))
    dead, live = unit(bench, server.port, 2, timeout="0.6 s"), unit(bench, server.port)
    outcomes = await asyncio.gather(dead.read(), bench.values(live), return_exceptions=True)
    assert outcomes[1] == {"x": 1}


async def test_link_on_which_nobody_answers_is_replaced(bench, monkeypatch):
    monkeypatch.setattr("drivers.ports.bus._DEAD_AFTER_SECONDS", 0)
    device = counting(1, "tcp")
    device.faults.silent = True
    server = await bench.tcp(device)
    driver = unit(bench, server.port, timeout="50 ms")
    for attempt in range(3):
        with pytest.raises(NoReply):
            await driver.read()
        await until(lambda attempt=attempt: len(server._clients) == (attempt < 2))


async def test_cancelled_request_does_not_answer_the_next(bench):
    answers = iter([0, 1, 2])
    device = ModbusSimulator(1, "rtu", lambda: {0: next(answers)})
    driver = unit(bench, (await bench.tcp(device)).port)
    traffic = []
    bench.ports.trace = lambda port, direction, data: traffic.append(direction)
    await driver.identify()
    device.faults.delay = 0.05
    task = asyncio.create_task(driver.read())
    await until(lambda: traffic.count("sent") == 2)
    task.cancel()
    assert await bench.values(driver) == {"x": 2}


async def test_echo_is_named_in_the_error(bench):
    device = counting(1)
    device.faults.echo = device.faults.split = True
    with pytest.raises(Misconfigured, match="set echo = true"):
        await unit(bench, (await bench.pty(device)).port).read()


@pytest.mark.parametrize(("echo", "split"), [(True, False), (True, True), (False, False)])
async def test_echo_is_removed_whole_in_pieces_or_absent(bench, echo, split):
    # The request for register 768 is itself shaped like a reply.
    device = ModbusSimulator(1, "rtu", lambda: {768: 7})
    device.faults.echo, device.faults.split = echo, split
    channels = {"x": {"register": 768, "type": "uint16", "unit": "1"}}
    port = (await bench.pty(device)).port
    driver = bench.driver(driver="modbus", port=port, echo=True, channels=channels)
    assert await bench.values(driver) == {"x": 7}


async def test_coil_write_whose_reply_repeats_it_passes_an_echo(bench):
    device = ModbusSimulator(1, "rtu", coils={3: False})
    device.faults.echo = device.faults.split = True
    port, channels = (await bench.pty(device)).port, {"v": {"register": 3, "table": "coil"}}
    await bench.driver(driver="modbus", port=port, echo=True, channels=channels).set_switch(
        "v", True
    )
    assert device.coils == {3: True}


async def test_endless_reply_is_cut_off(bench):
    driver = await bench.scripted({b"A\r": b"x" * 100_000}, driver="alicat")
    with pytest.raises(BadReply, match="does not end"):
        await driver.identify()


async def test_stable_name_is_followed_and_each_neighbour_hears_of_the_swap(bench):
    link = bench.folder / "by-id"
    server = await bench.pty(AlicatSimulator("A"), AlicatSimulator("B"), link=link)
    first, second = (bench.driver(driver="alicat", port=str(link), address=a) for a in "AB")
    assert (await first.identify()).serial == (await second.identify()).serial == "100001"
    other = AlicatSimulator("B", gas="SF6")
    other.serial = "222"
    replacement = await bench.pty(AlicatSimulator("A"), other)
    assert replacement.port != str(link.resolve())
    await server.close()
    link.symlink_to(replacement.port)
    with pytest.raises(PortLost):
        await first.read()
    await first.identify()
    with pytest.raises(PortLost):
        await second.read()
    identity = await second.identify()
    assert (identity.serial, identity.gas) == ("222", "SF6")


async def test_unplugged_port_is_let_go_at_once_with_no_reader_left(bench):
    server = await bench.pty(counting(1), link=bench.folder / "port")
    driver = unit(bench, server.port)
    await driver.read()
    assert len(port_threads(server.port)) == 1
    await server.close()
    await until(lambda: not port_threads(server.port))
    with pytest.raises(PortLost, match="lost"):
        await driver.read()
    with pytest.raises(PortLost, match="no such port"):
        await driver.read()
    await server.reopen()
    assert await bench.values(driver) == {"x": 1}


async def test_second_owner_is_refused_until_the_first_closes(bench):
    server = await bench.pty(counting(1))
    await unit(bench, server.port).read()
    first, bench.ports = bench.ports, Ports()
    second = unit(bench, server.port)
    with pytest.raises(PortLost, match="in use by another program"):
        await second.read()
    await first.close()
    await until(lambda: not port_threads(server.port))
    assert await bench.values(second) == {"x": 1}


async def test_closed_socket_is_explained(bench):
    server = await bench.tcp(counting(1))
    await server.close()
    with pytest.raises(PortLost, match="connection refused"):
        await unit(bench, server.port).read()


async def test_file_that_is_no_serial_port_is_explained(bench):
    (bench.folder / "notes").touch()
    with pytest.raises(PortLost, match="check that it is a serial port"):
        await unit(bench, "notes").read()


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({"driver": "vaisala-ptb330"}, (4800, 7, "E", 1)),
        ({"driver": "omega-iseries", "unit": "degC"}, (9600, 7, "O", 1)),
        ({"driver": "deltaohm-hd402st"}, (19200, 8, "E", 1)),
        ({"driver": "deltaohm-hd402st", "parity": "none", "stop_bits": 2}, (19200, 8, "N", 2)),
    ],
)
async def test_line_settings_reach_pyserial_and_no_permission_is_explained(
    bench, monkeypatch, table, expected
):
    seen = []

    def refuse(url, *, baudrate, bytesize, parity, stopbits, **others):
        seen.append((baudrate, bytesize, parity, stopbits))
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(PortLost, match=r"no permission.*dialout"):
        await bench.driver(port="port", **table).identify()
    assert seen == [expected]


async def test_rfc2217_against_pyserials_server(bench):
    device, line = AlicatSimulator(), serial.serial_for_url("loop://")
    device.setpoint = 1.5

    def serve(listener):
        with listener, listener.accept()[0] as client:
            manager = serial.rfc2217.PortManager(line, SimpleNamespace(write=client.sendall))
            buffer = b""
            while data := client.recv(1024):
                buffer += b"".join(manager.filter(data))
                if found := LINES(buffer):
                    request, buffer = found
                    client.sendall(device.answer(request))

    listener = socket.create_server(("127.0.0.1", 0))
    port = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
    threading.Thread(target=serve, args=[listener], daemon=True).start()
    driver = bench.driver(driver="alicat", port=port, columns=COLUMNS)
    assert (await bench.values(driver))["mass_flow"] == 1.5
    assert line.baudrate == 19200


def test_ports_are_listed_by_stable_name_and_numbered_ones_are_warned_of(tmp_path):
    for device, names in {"ttyUSB0": ["by-id/ftdi", "by-path/0"], "ttyUSB1": ["by-path/1"]}.items():
        for name in names:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).symlink_to(tmp_path / device)
    listed = {port.device: port.name for port in diagnose.serial_ports(tmp_path)}
    assert listed[str(tmp_path / "ttyUSB0")] == str(tmp_path / "by-id/ftdi")
    assert listed[str(tmp_path / "ttyUSB1")] == str(tmp_path / "by-path/1")
    assert "by-id/ftdi" in diagnose.port_warning(str(tmp_path / "ttyUSB0"), tmp_path)
    assert "by-path" in diagnose.port_warning("/dev/ttyACM7", tmp_path)
    assert diagnose.port_warning(str(tmp_path / "by-id/ftdi"), tmp_path) is None
