"""Modbus frames. pymodbus encodes requests and checksums; each reply is matched strictly here."""

from dataclasses import dataclass

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.contract import BadReply, NoReply, Refused

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "it lacks this function; check `table`",
    2: "it has no such register; check `table`, and that `register` counts from 0",
    3: "it rejects the value or the number of registers",
    4: "it has failed",
    5: "it needs more time",
    6: "it is busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_FAILED = 0x80
_FRAMER = FramerRTU(DecodePDU(is_server=False))


@dataclass(frozen=True, slots=True)
class Request:
    pdu: bytes
    reply_start: bytes  # what a proper reply's PDU begins with
    data_size: int  # how many bytes follow that
    purpose: str


def _pdu(message: ModbusPDU) -> bytes:
    return _FRAMER.buildFrame(message)[1:-2]  # without the unit and the CRC


def read(table: str, start: int, count: int) -> Request:
    pdu = _pdu(_READS[table](address=start, count=count))
    size = (count + 7) // 8 if table in ("coil", "discrete") else 2 * count
    where = str(start) if count == 1 else f"{start} to {start + count - 1}"
    return Request(pdu, bytes([pdu[0], size]), size, f"read {table} {where}")


def write_registers(start: int, data: bytes) -> Request:
    words = [int.from_bytes(data[i : i + 2]) for i in range(0, len(data), 2)]
    pdu = _pdu(register_message.WriteMultipleRegistersRequest(address=start, registers=words))
    return Request(pdu, pdu[:5], 0, f"write holding {start}")


def write_coil(number: int, on: bool) -> Request:
    pdu = _pdu(bit_message.WriteSingleCoilRequest(address=number, bits=[on]))
    return Request(pdu, pdu, 0, f"write coil {number}")


def rtu_frame(unit: int, pdu: bytes) -> bytes:
    """
    >>> rtu_frame(1, read("holding", 0, 1).pdu).hex(" ")
    '01 03 00 00 00 01 84 0a'
    """
    body = bytes([unit]) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


def tcp_frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    return (transaction << 40 | len(pdu) + 1 << 8 | unit).to_bytes(7) + pdu


def parse_rtu(unit: int, request: Request, data: bytes) -> bytes | None:
    """The reply's data. Whole frames from other units, which came late, are passed over."""
    while len(data := data.lstrip(b"\0")) >= 5:
        function = data[1]
        if function & ~_FAILED not in (1, 2, 3, 4, 5, 6, 15, 16):
            raise BadReply("the reply is not Modbus RTU")
        size = 5 if function & _FAILED else 5 + data[2] if function <= 4 else 8
        if len(data) < size:
            return None
        frame, data = data[:size], data[size:]
        if rtu_frame(frame[0], frame[1:-2]) != frame:
            raise BadReply("the reply fails its CRC")
        if frame[0] == unit:
            return _payload(request, frame[1:-2])
    return None


def parse_tcp(transaction: int, unit: int, request: Request, data: bytes) -> bytes | None:
    """The reply's data. Replies to earlier transactions, whole or in part, are passed over."""
    mark = (transaction << 24).to_bytes(5)  # the protocol number and the length's high byte are 0
    start = data.find(mark)
    while 0 <= start <= len(data) - 8:
        if data[start + 6] == unit and data[start + 7] & ~_FAILED == request.pdu[0]:
            end = start + 6 + data[start + 5]
            return _payload(request, data[start + 7 : end]) if end <= len(data) else None
        if start == 0 and len(data) == 6 + data[5]:
            raise BadReply("the reply is from another unit or for another function")
        start = data.find(mark, start + 1)
    return None


def _payload(request: Request, pdu: bytes) -> bytes:
    header = len(request.reply_start)
    if pdu.startswith(request.reply_start) and len(pdu) == header + request.data_size:
        return pdu[header:]
    if len(pdu) != 2 or pdu[0] != request.pdu[0] | _FAILED:
        raise BadReply(f"the reply does not fit the request to {request.purpose}")
    if pdu[1] in _GATEWAY_EXCEPTIONS:
        raise NoReply("the gateway gets no answer from this unit; check its address and power")
    cause = _EXCEPTIONS.get(pdu[1], "see its manual")
    raise Refused(f"the device refused to {request.purpose} (exception {pdu[1]}): {cause}")
