"""What a file held that did not become samples, in English."""

_WHERE = "{file}[[ and {more} more]], [[line {line:,}]][[byte {byte:,}]][[ ({what})]]: "
_AMOUNT = "[[ Lines in all: {lines:,}.]][[ Bytes in all: {bytes:,}.]]"

CATALOGUE: dict[str, str] = {
    "files.cut": f"{_WHERE}the file is cut short. What came before was read.",
    "files.zeros": f"{_WHERE}zero bytes, such as a power cut leaves, were left out.{_AMOUNT}",
    "files.garbled": f"{_WHERE}damaged data were left out.{_AMOUNT}",
    "files.header": f"{_WHERE}a header among the samples was left out.{_AMOUNT}",
    "files.text": f"{_WHERE}text that holds no samples was left out.{_AMOUNT}",
    "files.fill": f"{_WHERE}fill values were taken as missing samples.{_AMOUNT}",
    "files.repeated": f"{_WHERE}repeated samples were used once.{_AMOUNT}",
    "files.column": "{file}[[ and {more} more]]: columns that are not acceleration were left out[[ ({what})]].",
    "report.left_out": "What was left out of the files",
}
