"""What a file held that did not become samples, in Japanese."""

_WHERE = "{file}[[ ほか {more} 件]]、[[{line:,} 行目]][[{byte:,} バイト目]][[（{what}）]]："
_AMOUNT = "[[合計 {lines:,} 行です。]][[合計 {bytes:,} バイトです。]]"

CATALOGUE: dict[str, str] = {
    "files.cut": f"{_WHERE}ファイルが途中で切れています。その手前までを読み込みました。",
    "files.zeros": f"{_WHERE}停電時などに残るゼロのバイト列を除きました。{_AMOUNT}",
    "files.garbled": f"{_WHERE}破損したデータを除きました。{_AMOUNT}",
    "files.header": f"{_WHERE}データの途中にあるヘッダーを除きました。{_AMOUNT}",
    "files.text": f"{_WHERE}サンプルを含まない文字列を除きました。{_AMOUNT}",
    "files.fill": f"{_WHERE}欠測を表す値を欠測として扱いました。{_AMOUNT}",
    "files.repeated": f"{_WHERE}重複したサンプルは 1 回だけ使いました。{_AMOUNT}",
    "files.column": "{file}[[ ほか {more} 件]]：加速度ではない列を除きました[[（{what}）]]。",
    "report.left_out": "ファイルから除いた部分",
}
