"""Findings and alarms, in Japanese. The translation is model-written.

A limit is 判定基準 and the baseline is 基準値, so that the two are never confused.
"""

TERMS: dict[str, dict[object, str]] = {
    "source": {"baseline": "基準値", "configured": "設定値", "first seconds": "揺れ始めの値"},
    "storey_source": {"baseline": "過去の地震時", "configured": "設定したモデル", "first seconds": "揺れ始め"},
    "tag": {"green": "緑", "unknown": "判定不能", "yellow": "黄", "red": "赤"},
    "side": {"above": "高い", "below": "低い"},
    "basis": {
        "implied": "センサー1台の加速度から推定すると",
        "no height": "変位がすべて1つの層に集中したと仮定しても",
    },
    "storey_cause": {
        "sensors": "正常なセンサーが2台必要です",
        "model": "この記録にはせん断型モデルが適合しません",
        "shaking": "今回の揺れでは情報が足りません",
    },
    "older": {"configured": "frequency_hz の設定が高すぎる可能性もあります。", "baseline": "", "first seconds": ""},
}
_AXIS = "{axis} 方向："
_STOREY = "[[{lower}～{upper} 間の]]最大層間変形角"
_DRIFTED = f"{_AXIS}{_STOREY}は約 {{likely:drift}}で、"
_RANGE = "[[推定範囲は {low:drift}～{high:drift}です。]]"
_AGAINST = "{reference:source} {reference_hz:figure} Hz より {loss:percent} {side:side}"
_ENDED_AT = f"{_AXIS}地震後の固有振動数は {{after_hz:figure}} Hz で、"
_STAYED_AT = f"{_AXIS}固有振動数が {{after_hz:figure}} Hz のまま戻らず、{_AGAINST}状態です。"
_STOREYS = "第{first}層[[～第{up_to}層]]"
_LESS_STIFF = f"{_AXIS}{_STOREYS}の層剛性が、{{reference:storey_source}}より {{loss:percent}} 低下しています。"
_UNWATCHED = f"{_AXIS}建物の最下部にセンサーがないため、{_STOREYS}は計測できていません。"
_TRAVELLED = f"{_AXIS}免震層の最大変位は {{travel_m:.2g}} m で、"
_FLOOR = (
    "{channel} の床応答加速度が {peak_m_s2:.2g} m/s² に達しました。家具・設備や非構造部材に被害のおそれがあります。"
)
_EITHER = "[[{lower} との比較によるもので、どちらが誤りかは特定できません。]]"
_LOST = "[[（地震中の {seconds:.2g} 秒間）]]。"
_TEST = "これは警報の試験です。異常は発生していません。"

CATALOGUE: dict[str, str] = {
    "event.green": "判定基準の超過はありません。ただし、建物の安全を保証するものではありません。",
    "event.open": "揺れが続いています。",
    "event.cut_short": "主要動の途中でデータが途切れました。地震計本体の記録ファイルがあれば判定できます。",
    "event.abandoned": "この地震の途中で監視が停止し、続きを処理できませんでした。",
    "event.failed": "記録を判定できませんでした（{error}）。波形は保存されています。",
    "event.unjudged": "地震 {event} は判定できていません。{reason}",
    "drift.red": f"{_DRIFTED}赤の判定基準 {{limit:drift}}を超えました。{_RANGE}",
    "drift.yellow": f"{_DRIFTED}黄の判定基準 {{limit:drift}}を超えました。{_RANGE}",
    "drift.probable": f"{_AXIS}建物が塑性化しており、{_STOREY}は {{low:drift}}～{{high:drift}}です。"
    "黄の判定基準 {limit:drift}を超えた可能性が高いと考えられます。",
    "drift.uncertain": f"{_AXIS}{_STOREY}は {{low:drift}}～{{high:drift}}で、判定基準 {{limit:drift}}を超えた"
    "可能性があります。点検で確認してください。[[高さ約 {add_m:.0f} m にセンサーを追加すると、次回から判定できます。]]",
    "drift.unchecked": f"{_AXIS}正常なセンサーが2台そろわないため、[[{{lower}}～{{upper}} 間の]]層間変形角を"
    "確認できませんでした。点検で確認してください。",
    "drift.no_height": f"{_AXIS}{{channel}} の設置高さが不明です。変位が1つの層に集中したと仮定すると層間変形角は "
    "{high:drift}となり、判定基準 {limit:drift}を超えます。正しい height_m を設定すれば判定できます。",
    "drift.within": f"{_DRIFTED}黄の判定基準 {{limit:drift}}を下回っています。{_RANGE}",
    "drift.bounded": f"{_AXIS}{{basis:basis}}、層間変形角は {{high:drift}}以下で、"
    "黄の判定基準 {limit:drift}を下回っています。",
    "drift.slight": f"{_AXIS}センサー1台では層間変形角を求められませんが、揺れは軽微でした。",
    "drift.lean": f"{_AXIS}センサーに {{lean_rad:drift}}の傾斜が残り、判定基準 {{limit:drift}}を超えています。"
    "建物が傾斜しているおそれがあります。",
    "drift.tilt": f"{_AXIS}{{channel}} に {{tilt_rad:drift}}の傾斜が残っています。センサーが動いたか、床が傾斜したかの"
    "いずれかです。現地で確認してください。",
    "isolator.red": f"{_TRAVELLED}赤の判定基準 {{limit_m:g}} m を超えました。",
    "isolator.yellow": f"{_TRAVELLED}黄の判定基準 {{limit_m:g}} m を超えました。",
    "isolator.uncertain": f"{_TRAVELLED}誤差を見込むと {{high_m:.2g}} m となり、判定基準 {{limit_m:g}} m を超えた"
    "可能性があります。免震装置の点検で確認してください。",
    "isolator.unchecked": f"{_AXIS}免震層の上下に正常なセンサーがそろわないため、免震層の変位を確認できませんでした。"
    "免震装置の点検で確認してください。",
    "isolator.within": f"{_TRAVELLED}黄の判定基準 {{limit_m:g}} m を下回っています。",
    "isolator.unmeasured": f"{_AXIS}免震層の下にセンサーがありません。直上階の記録から推定すると、免震層の変位は "
    "{high_m:.2g} m 以下で、黄の判定基準 {limit_m:g} m を下回っています。",
    "isolator.suspected": f"{_AXIS}変形の {{share:percent}} が {{lower}}～{{upper}} 間に集中しています。"
    "そこが免震層であれば、[axes.isolation] を設定してください。",
    "frequency.red": f"{_STAYED_AT}層間変形角も大きく、その場合の赤の判定基準は {{limit:percent}} の低下です。",
    "frequency.loss": f"{_STAYED_AT}判定基準は {{limit:percent}} の低下です。",
    "frequency.older": f"{_AXIS}固有振動数は今回の揺れの前から {{before_hz:figure}} Hz であり、低下はそれ以前に"
    "生じたものです。{reference:older}",
    "frequency.inspected": f"{_ENDED_AT}{_AGAINST}値です。継続使用可と判定された前回の点検時は "
    "{inspected_hz:figure} Hz でした。",
    "frequency.dip": f"{_AXIS}固有振動数が {{loss:percent}} 低下し、現在 {{now_hz:figure}} Hz です。",
    "frequency.slow": f"{_AXIS}固有振動数が徐々に {{now_hz:figure}} Hz まで低下し、初年度の "
    "{first_year_hz:figure} Hz を {loss:percent} 下回っています。構造技術者に原因の調査を依頼してください。",
    "frequency.brief": f"{_AXIS}最後に計測した固有振動数は{_AGAINST}値でしたが、低下が残るかどうかはまだ分かりません。"
    "常時微動を数分間計測すれば判定できます。",
    "frequency.unmeasured": f"{_AXIS}主要動の後、固有振動数を計測できていません。"
    "正常なセンサーで常時微動を数分間計測すれば判定できます。",
    "frequency.no_reference": f"{_AXIS}主要動の前の固有振動数が不明です。frequency_hz を設定すれば判定できます。",
    "frequency.kept": f"{_ENDED_AT}{_AGAINST}値です。",
    "frequency.same": f"{_ENDED_AT}{{reference:source}} {{reference_hz:figure}} Hz と変わりません。",
    "frequency.recovered": f"{_ENDED_AT}{_AGAINST}値です。揺れの間の {{dip:percent}} の低下は一時的なものでした。",
    "frequency.steady": f"{_AXIS}応答は線形で、固有振動数は終始 {{after_hz:figure}} Hz でした。",
    "frequency.slight": f"{_AXIS}揺れは {{peak_m_s2:.2g}} m/s² と軽微で、固有振動数は求められませんでした。",
    "frequency.isolated": f"{_AXIS}免震層より上のセンサーが1台のため、上部構造の固有振動数は求められません。",
    "storey.weakened": f"{_LESS_STIFF}この層を優先して点検してください。",
    "storey.softer": _LESS_STIFF,
    "storey.unmeasured": f"{_AXIS}層剛性は求められませんでした。{{cause:storey_cause}}。",
    "storey.unwatched": f"{_UNWATCHED}地震後の常時微動から固有振動数が得られれば判定できます。",
    "storey.unwatched_calm": _UNWATCHED,
    "acceleration.high": _FLOOR,
    "acceleration.notable": _FLOOR,
    "sensor.gap": f"チャンネル {{channel}} に欠測があります{_LOST}",
    "sensor.fill": f"チャンネル {{channel}} が、計測値の代わりに欠測を表す値を送っています{_LOST}",
    "sensor.flat": f"チャンネル {{channel}} の値が一定のまま変化しません{_LOST}",
    "sensor.clipped": f"チャンネル {{channel}} が振り切れています{_LOST}",
    "sensor.spiking": "チャンネル {channel} にスパイクノイズが繰り返し発生しています。",
    "sensor.jump": "チャンネル {channel} に基線のずれが生じたため、補正しました。",
    "sensor.spike": "チャンネル {channel} にスパイクノイズがあったため、除去しました。",
    "sensor.brief_gap": "チャンネル {channel} に短い欠測がありました。",
    "sensor.silent": "建物が揺れているのに、チャンネル {channel} にはセンサー自身のノイズしか記録されていません。",
    "sensor.tilt": "チャンネル {channel} が揺れの間に {tilt_rad:drift}傾きました。記録は補正済みです。",
    "sensor.reversed": f"チャンネル {{channel}} の極性が逆です。{_EITHER}記録は補正済みです。"
    "逆向きに設置されたセンサーに scale = -1 を設定してください。",
    "sensor.gain": f"チャンネル {{channel}} の振幅が本来の {{gain:figure}} 倍です。{_EITHER}記録は補正済みです。"
    "scale と unit の設定を確認してください。",
    "sensor.clock": f"チャンネル {{channel}} の時刻が {{delay_s:+.3f}} 秒ずれています。{_EITHER}記録は補正済みです。"
    "収録装置の時計を確認してください。",
    "sensor.not_compared": f"{_AXIS}今回の揺れでは、{{channels}} の極性・感度・時刻の整合を確認できませんでした。",
    "tracker.reset": f"{_AXIS}推定フィルタが発散したため、初期化しました。",
    "tracker.wrong_mode": f"{_AXIS}高次モードを追跡していました。1次モードで基準値を学習し直します。",
    "tracker.baseline_reset": "{axes} 方向の基準値をリセットしました。改めて学習します。",
    "tracker.failed": "処理に失敗したため（{error}）、再開しました。",
    "feed.silent": "有効なデータが {seconds:.0f} 秒間届いていません。建物を監視できていません。[[（{cause}）]]",
    "feed.clock_step": "収録装置の時計が {seconds:.3f} 秒戻りました。",
    "feed.new_rate": "サンプリング周波数が {old_hz:g} Hz から {new_hz:g} Hz に変わりました。",
    "feed.clock_offset": "収録装置の時計が、この PC の時計と {offset_s:+.0f} 秒ずれています。",
    "feed.source_silent": "入力元 {source} からデータが届いていません。",
    "feed.break": "{start:time} から {seconds:.0f} 秒間データが届かず、地震を見逃した可能性があります。"
    "この間の収録装置のファイルを取り込むか、この警報を確認済みにしてください。",
    "feed.bad_file": "ファイル {file} を読み込めませんでした：{cause}",
    "feed.no_folder": "フォルダ {directory} を読み込めません：{cause}",
    "settings.refused": "設定を再読み込みできなかったため、以前の設定で動作しています：{cause}",
    "settings.need_restart": "{tables} の変更は次回の再起動時に反映されます。その他の変更は反映済みです。",
    "settings.memory_kept": "{axis} 方向は、設定中のどの方向とも上部のセンサーも名前も一致しないため、その基準値は"
    "使用されなくなりました。基準値は保存されており、同じチャンネルを設定すれば再び使用されます。",
    "storage.failing": "保存先に書き込めません（{cause}）。監視は継続しています。",
    "storage.damaged": "保存データに破損がありました（{damage}）。",
    "delivery.failing": "警報が {name} に届いていません（{cause}）。",
    "inspection.recorded": "{inspector} が建物を点検し、判定を「{tag:tag}」としました。",
    "test.info": _TEST,
    "test.warning": _TEST,
    "test.critical": _TEST,
    # What an alarm says when it ends or changes.
    "ended": "解除：{message}",
    "ended.event": "揺れは収まりました。",
    "ended.judged": "地震 {event} の判定は「{tag:tag}」です。",
    "ended.recovered": f"{_AXIS}固有振動数が {{now_hz:figure}} Hz に回復しました。",
    "ended.sound": "チャンネル {channel} は {seconds:.0f} 秒間、正常に動作しています。",
    "ended.agrees": "チャンネル {channel} は他のチャンネルと整合しています。",
    "ended.tracking": f"{_AXIS}固有振動数の追跡は正常に動作しています。",
    "ended.reset": "基準値がリセットされました。",
    "ended.flowing": "データの受信が再開しました。",
    "ended.steady": "収録装置の時計とサンプリング周波数は安定しています。",
    "ended.filled": "欠測していた区間のデータが届き、判定が済みました。",
    "ended.set_aside": "破損したファイルを退避しました。",
    "ended.unconfigured": "対象が設定から削除されました。",
    "not_borne_out": "{message}この速報は、記録全体による判定では裏付けられませんでした。判定は「{tag:tag}」です。",
}
