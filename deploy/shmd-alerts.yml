# Example alert rules for Prometheus. They expect the scrape job to be called "shmd".
groups:
  - name: shmd
    rules:
      - alert: ShmdRedTag
        expr: shmd_standing_tag{tag="red"} == 1
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.site }}: serious damage is likely. Keep people out until it is inspected."
      - alert: ShmdYellowTag
        expr: shmd_standing_tag{tag="yellow"} == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: damage is possible. Limit entry, and have it inspected."
      - alert: ShmdNoVerdict
        expr: shmd_standing_tag{tag="unknown"} == 1
        for: 5m # An earthquake that is still being judged should not fire it.
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the data do not allow a verdict. Decide by inspection."
      - alert: ShmdCriticalAlarm
        expr: shmd_active_alarms{severity="critical"} > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.site }} has a critical alarm. `shmd status` shows it."
      - alert: ShmdDown
        expr: up{job="shmd"} == 0 or absent(up{job="shmd"})
        for: 2m # A restart takes less.
        labels: { severity: critical }
        annotations:
          summary: "shmd does not answer, so the building may be unwatched."
      # Leave this rule out for a site whose recorder only writes files.
      - alert: ShmdNoData
        expr: shmd_feed_state{state="flowing"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: no samples are arriving."
      - alert: ShmdOldData
        expr: abs(shmd_data_age_seconds) > 120 # The longest SeedLink records hold about 40 s.
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: the newest samples are late, or a clock is wrong."
      - alert: ShmdFaultyChannel
        expr: shmd_channel_ok == 0 and on (site) shmd_feed_state{state="flowing"} == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.site }}: channel {{ $labels.channel }} is faulty."
