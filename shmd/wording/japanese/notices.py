"""Notifications, in Japanese."""

CATALOGUE: dict[str, str] = {
    "notice.site": "【{site}】",
    "notice.verdict": "【{site}】{tag}（{start:time} の地震）",
    "notice.changed": "【{site}】{tag}に変更（{start:time} の地震）",
    "notice.inspection": "【{site}】点検結果　{tag}",
    "notice.still_verdict": "【{site}】「{tag}」は継続中です（地震の続報）",
    "notice.still_inspection": "【{site}】「{tag}」は継続中です（点検の記録）",
    "notice.stands.event": "建物の現在の判定は、[[{since:time} の]]地震による「{tag:tag}」です。",
    "notice.stands.inspection": "建物の現在の判定は、[[{since:time} の]]点検による「{tag:tag}」です。",
    "notice.stands.calm": "建物の現在の判定は、[[{since:time} に検出した]]固有振動数の低下による「{tag:tag}」です。",
    "notice.inspected_since": "この地震の後、{time:time} の点検で判定は「{tag:tag}」とされています。",
    "notice.advice": "対応：{advice}",
    "notice.meaning": "この地震：{meaning}。",
    "notice.former": "追加のデータにより、判定を「{former:tag}」から「{tag:tag}」に変更しました。",
    "notice.late": "新しい地震ではありません。{start:time} に発生した地震のデータが遅れて届きました。",
    "notice.long_period": "長周期地震動階級{step}相当",
    "notice.peaks": "最大加速度：建物内 {gal:figure} gal[[、基部 {base_gal:figure} gal]]",
    "notice.reason": "・{reason}",
    "notice.more_reasons": "ほか{count}件は報告書をご覧ください。",
    "notice.gathered": (
        "{first:time} 以降、個別に通知していない有感地震がほかに{count}回あり、判定はすべて緑でした。"
        "[[最大加速度は {gal:figure} gal でした。]]"
    ),
    "notice.alarm.info": "【{site}】お知らせ",
    "notice.alarm.warning": "【{site}】警告",
    "notice.alarm.critical": "【{site}】重大な警報",
    "notice.alarm.acknowledged": "【{site}】警報を確認済み",
    "notice.alarm.cleared": "【{site}】警報の終了",
    "notice.time": "時刻：{time:time}",
    "notice.by": "担当：{text}",
    "notice.note": "備考：{text}",
    "delivery.refused": (
        "{name} が {id} の通知を拒否しました（{cause}）。この通知は再送しません。"
        "以後の通知も拒否されるおそれがあります。"
    ),
    "delivery.cause.slow": "制限時間内に応答がありません",
    "delivery.cause.exit": "終了コード {detail}",
    "delivery.cause.http": "HTTP エラー {detail}",
    "delivery.cause.smtp": "メールサーバーの応答 {detail}",
    "delivery.cause.mqtt": "ブローカーの応答 {detail}",
    "delivery.cause.closed": "接続が切断されました",
    "delivery.cause.not_offered": "メールサーバーが STARTTLS または認証に対応していません",
    "delivery.cause.certificate": "証明書を信頼できません（{detail}）",
    "delivery.cause.other": "{detail}",
}
