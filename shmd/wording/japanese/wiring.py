"""The checks of the wiring, and the sheet for the handover, in Japanese."""

_EITHER = "[[{lower} との比較によるもので、どちらが誤りかは判別できません。]]"
_QUAKE = "小さな地震を記録すれば確認できます。"

CATALOGUE: dict[str, str] = {
    "sensor.vertical": "チャンネル {channel} は重力加速度を示しており、水平ではなく上下成分です。"
    "水平成分を接続してください。",
    "sensor.axis": f"チャンネル {{channel}} の向きが設定と異なります。{_EITHER}"
    "センサーの設置方向と、ケーブルの入れ違いを確認してください。",
    "sensor.order": "チャンネル {channel} の位置が設定と異なります。"
    "[[下階にあるはずの {lower} より揺れが小さくなっています。]]"
    "設置高さとケーブル、次に感度の設定を確認してください。",
    "sensor.rate": "チャンネル {channel} のサンプリング周波数が公称値と異なります。[[実際は約 {true_hz:.4g} Hz です。]]"
    f"{_EITHER}収録装置の設定を確認してください。",
    "sensor.duplicate": "チャンネル {channel} に、別のチャンネル[[ {lower} ]]と同じ信号が入っています。"
    "ケーブルと収録装置のチャンネル割当てを確認してください。",
    "wiring.reversed": f"チャンネル {{channel}} の極性が逆です。{_EITHER}"
    "センサーの向きを直すか、scale に負の値を設定してください。",
    "wiring.gain": f"チャンネル {{channel}} の振幅が本来の約 {{gain:figure}} 倍です。{_EITHER}"
    "scale と unit の設定を確認してください。",
    "wiring.clock": f"チャンネル {{channel}} の時刻が約 {{delay_s:+.2f}} 秒ずれています。{_EITHER}"
    "収録装置の時計を確認してください。",
    "wiring.silent": "建物の揺れが見えるはずのチャンネル {channel} に、センサー自身のノイズしか記録されていません。"
    "ケーブルと電源、水平成分であることを確認してください。",
    "unchecked.motion": "{channels} が建物の揺れを捉えているかは未確認です。基礎部やノイズの大きいセンサーでは"
    "通常のことです。風の強い日の 1 時間の記録か、小さな地震の記録で確認できます。",
    "unchecked.axis": f"{{channels}} の設置方向は、他の階と照合できていません。{_QUAKE}",
    "unchecked.order": f"{{channels}} の高さの順序は、揺れから確認できていません。{_QUAKE}",
    "unchecked.sign": f"{{channels}} の極性は、他の階と照合できていません。{_QUAKE}",
    "unchecked.gain": f"{{channels}} の感度は、他の階と照合できていません。{_QUAKE}",
    "unchecked.clock": f"{{channels}} の時刻同期は、他の階と精密には照合できていません。{_QUAKE}",
    "unchecked.scale": "全センサーに共通する感度や時刻の誤りは、階どうしの比較では分かりません。"
    "センサーを既知の角度だけ傾けて感度を確認し、収録装置の時計を正確な時計と比べてください。",
    "sheet.title": "設置確認",
    "sheet.data": "{start:time} からの記録。使用した常時微動：{calm_s:.0f} 秒。使用した地震：{earthquakes} 回。",
    "sheet.ready": "運用を開始できます。異常はなく、すべての方向で建物の揺れを確認しました。",
    "sheet.faulty": "運用を開始できません。異常を直してから、もう一度確認してください。",
    "sheet.unproven": "運用を開始できません。異常はありませんが、建物の揺れを確認できていない方向があります。",
    "sheet.written": "引渡し用の確認書：{path}",
    "sheet.channel": "チャンネル",
    "sheet.height": "高さ (m)",
    "sheet.motion": "揺れ",
    "sheet.axis": "方向",
    "sheet.order": "順序",
    "sheet.sign": "極性",
    "sheet.gain": "感度",
    "sheet.clock": "時刻",
    "sheet.noise": "ノイズ m/s²",
    "sheet.step": "分解能 m/s²",
    "sheet.offset": "オフセット m/s²",
    "sheet.right": "正常",
    "sheet.wrong": "異常",
    "sheet.unchecked": "未確認",
    "sheet.modes": "常時微動による固有モード",
    "sheet.mode": "{hz:figure} Hz、減衰定数 {percent:.1f} %",
    "sheet.no_modes": "検出されませんでした",
    "sheet.faults": "異常",
    "sheet.open": "未確認の項目",
    "sheet.spectrum": "{axis} 方向：常時微動の加速度スペクトル",
    "sheet.sway": "{hz:.2g} Hz の振動形",
    "sheet.no_sway": "揺れは未確認",
    "sheet.installer": "施工者",
    "sheet.owner": "確認者",
    "sheet.date": "日付",
}
