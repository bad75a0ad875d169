"""What the library's results say of themselves, in Japanese."""

CATALOGUE: dict[str, str] = {
    "library.verdict": "{site}：{tag}。{meaning}（{start:time} の地震[[、{count} 件中で最も重い判定]]）",
    "library.no_event": "{site}：地震が検出されなかったため、判定はありません[[。警報 {warnings} 件]]",
    "library.no_frequency": "固有振動数を計測できませんでした",
    "library.identified": "{site}：{count} 層のうち {known} 層の剛性を同定しました[[（{shared} 層は按分値）]]",
    "library.identify.no_model": "{axis}： [axes.building] がないため、対象外です。",
    "library.identify.settled": (
        "{axis} 軸: 揺れの途中で建物が変化した場合のように、一定の剛性では記録全体を説明できません。"
        "値は強い揺れの後（{start:.1f}〜{end:.1f} 秒）のものです。"
    ),
    "library.identify.basement": (
        "{axis}：モデルは高さ 0 から始まるため、各層の同定に {channels} は使っていません。"
        "地下階を含めるには、層の数に加え、その床から高さを測ってください。"
    ),
    "library.identify.bearings": "{axis}：モデルは免震層の上から始まるため、{channels} は使っていません。",
    "library.identify.extra": "{axis}：モデルはロッキングとねじれを含まないため、{channels} は使っていません。",
    "library.identify.outside": (
        "{axis}：各層は近くのセンサーだけで同定し、{channels} は使っていません。"
        "そのような手法であるか、全センサーを使うと求まる値が減るためです。"
    ),
    "library.identify.unsuited": (
        "{axis}：せん断型モデルがこの記録に合わないため、各層の値は示しません。"
        "センサーの順序、符号、時刻を確認し、建物が変化していない時間帯を選んでください。"
    ),
    "library.identify.span": "{axis}、{lower} と {upper} の間：質量あたりの剛性は {value} 1/s² です。",
    "library.identify.no_span": "{axis}、{lower} と {upper} の間：一定の剛性ではせん断力を説明できません。",
    "library.identify.span_axis": "センサー間の剛性（1/s²）",
    "library.reconstructed": "{site}：{names} の入力地震動（推定値であり、観測値ではありません）",
    "library.modes": "{site}：固有振動数 {listed} Hz（探索範囲 {low:figure}～{high:figure} Hz）",
    "library.no_modes": "{site}：{low:figure}～{high:figure} Hz にモードは見つかりませんでした",
    "library.remark": "{axis} 第 {storeys} 層：{note}",
    "library.mass": "{axis}：各階の質量を {tonnes:g} t としました。値は質量（mass_kg）に比例します。",
    "library.no_evidence": "モデルから逆算した値であり、構造物がモデルどおりであることの根拠にはなりません。",
    "library.stretch": "{start:.6g}～{end:.6g} 秒の区間のみを用いました。",
    "library.dead": "{channels} にはどのモードも現れていません。故障または過大なノイズの可能性があります。",
    "library.shaken": "{seconds:.0f} 秒付近は常時微動ではありません。from_s と to_s で静穏な区間を選んでください。",
    "library.axis": "方向",
    "library.storey": "層",
    "library.mode": "モード",
    "library.input": "入力",
    "library.frequency": "固有振動数 Hz",
    "library.median_frequency": "固有振動数の中央値 Hz",
    "library.damping_percent": "減衰定数 %",
    "library.before": "地震前 Hz",
    "library.lowest": "最低 Hz",
    "library.after": "地震後 Hz",
    "library.worst_storey": "最大層間変形角 %",
    "library.top": "頂部の最大加速度 m/s²",
    "library.stiffness": "層剛性 MN/m",
    "library.damping": "減衰係数 MN s/m",
    "library.undetermined": "同定できず",
    "library.peak": "最大加速度 m/s²",
    "library.trusted": "信頼できる帯域 Hz",
    "library.error": "観測値との RMS 誤差 %",
    "library.plot.model": "設定値",
    "library.plot.shared": "センサー間で按分",
    "library.plot.ground": "{name}：推定値（観測値ではありません）",
    "library.plot.spectra": "スペクトルとモード",
}
