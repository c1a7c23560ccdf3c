"""Clients written by others read the simulators, so these do not merely agree with our drivers."""

import asyncio
import subprocess
import sys

import pytest
from pymodbus.client import AsyncModbusTcpClient

from drivers.sim.alicat import AlicatSimulator
from drivers.sim.barometers import NmeaSimulator
from drivers.sim.bronkhorst import BronkhorstSimulator
from drivers.sim.modbus import ModbusSimulator, float_registers

# The client starts threads that never end, so it gets a process of its own.
PROPAR = """
import sys, propar
instrument = propar.instrument(sys.argv[1])
instrument.master.response_timeout = 10
instrument.master.propar.mode = getattr(propar, sys.argv[2])
assert instrument.writeParameter(9, 4096)
print(*(str(instrument.readParameter(number)).strip() for number in (8, 205, 21, 25, 129)))
"""


async def test_alicat_package(bench):
    alicat = pytest.importorskip("alicat")
    device = AlicatSimulator()
    server = await bench.tcp(device)
    async with alicat.FlowController(server.port.removeprefix("socket://")) as client:
        await client.set_flow_rate(1.25)
        state = await client.get()
    assert device.setpoint == state["setpoint"] == state["mass_flow"] == 1.25
    assert (state["gas"], state["temperature"]) == ("C3H8", 25)


@pytest.mark.parametrize("mode", ["PP_MODE_BINARY", "PP_MODE_ASCII"])
async def test_bronkhorsts_own_client(bench, mode):
    pytest.importorskip("propar")
    server = await bench.pty(BronkhorstSimulator(full_scale=125))
    command = [sys.executable, "-c", PROPAR, server.port, mode]
    output = await asyncio.to_thread(subprocess.check_output, command, text=True, timeout=60)
    assert output.split() == ["4096", "16.0", "125.0", "C3H8", "ln/min"]


async def test_pymodbus_client(bench):
    device = ModbusSimulator(holding=lambda: float_registers(4, 150.25), coils={0: False, 1: False})
    port = int((await bench.tcp(device)).port.rpartition(":")[2])
    async with AsyncModbusTcpClient("127.0.0.1", port=port) as client:
        registers = (await client.read_holding_registers(4, count=2)).registers
        assert client.convert_from_registers(registers, client.DATATYPE.FLOAT32) == 150.25
        assert (await client.read_holding_registers(9)).exception_code == 2
        await client.write_coil(1, True)
        assert (await client.read_coils(0, count=2)).bits[:2] == [False, True]


async def test_minimalmodbus_over_rtu(bench):
    minimalmodbus = pytest.importorskip("minimalmodbus")
    device = ModbusSimulator(7, "rtu", inputs=lambda: float_registers(0, 302.5, "little"))
    client = minimalmodbus.Instrument((await bench.pty(device)).port, 7)
    client.serial.timeout = 10
    with client.serial:
        order = minimalmodbus.BYTEORDER_LITTLE_SWAP
        assert await asyncio.to_thread(client.read_float, 0, 4, byteorder=order) == 302.5
        await asyncio.to_thread(client.write_float, 10, 2.5)
    assert device.written == {10: 0x4020, 11: 0}


def test_pynmea2():
    pynmea2 = pytest.importorskip("pynmea2")
    sentence = pynmea2.parse(NmeaSimulator(lambda: 992.1).unasked().decode(), check=True)
    assert (float(sentence.value), sentence.units) == (0.9921, "B")
