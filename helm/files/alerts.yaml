# Each rule has an entry in docs/runbook.md. Grouping by namespace and service keeps installations apart.
#
# `increase` misses what a new replica counts before its first scrape. Hence the second half of the rules on
# single events: a counter that is above 0 and is not what it was an hour ago. A failed scrape leaves a gap in which
# a bare selector finds nothing, so both values are the last ones known.
groups:
  - name: exdate-complete
    rules:
      - alert: ExdateDayCloseOverdue
        expr: sum by (namespace, service) (exdate_actions_overdue{job="exdate"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Actions are due on a past day that has not been closed.
          runbook: docs/runbook.md#exdatedaycloseoverdue
      - alert: ExdatePartitionsDisagree
        expr: |
          max by (namespace, service, market) (exdate_market_closed_day_timestamp_seconds{job="exdate"})
          > min by (namespace, service, market) (exdate_market_closed_day_timestamp_seconds{job="exdate"})
          or on (namespace, service)
          max by (namespace, service) (exdate_last_closed_day_timestamp_seconds{job="exdate"})
          > min by (namespace, service) (exdate_last_closed_day_timestamp_seconds{job="exdate"})
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: A day is closed on some partitions and not on others.
          runbook: docs/runbook.md#exdatepartitionsdisagree
      # Over Easter, almost six days pass between the start of Thursday and the close of Tuesday.
      - alert: ExdateNoRecentClose
        expr: |
          time() - max by (namespace, service, market) (exdate_market_closed_day_timestamp_seconds{job="exdate"}) > 7 * 86400
          or on (namespace, service)
          time() - max by (namespace, service) (exdate_last_closed_day_timestamp_seconds{job="exdate"}) > 7 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The last closed day is more than a week ago.
          runbook: docs/runbook.md#exdatenorecentclose
      - alert: ExdateActionLate
        expr: sum by (namespace, service) (exdate_actions_late{job="exdate"}) > 0
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: Actions are waiting or held although their day is closed.
          runbook: docs/runbook.md#exdateactionlate

  - name: exdate-person
    rules:
      - alert: ExdateActionHeld
        expr: |
          time() - min by (namespace, service, reason) (
            exdate_oldest_action_timestamp_seconds{job="exdate", status="held"}
          ) > 300
        labels: {severity: warning}
        annotations:
          summary: An action is held for a person's decision.
          runbook: docs/runbook.md#exdateactionheld
      # A preliminary action may rightly wait for weeks.
      - alert: ExdateActionWaiting
        expr: |
          time() - min by (namespace, service, reason) (
            exdate_oldest_action_timestamp_seconds{job="exdate", status="waiting", reason!="preliminary"}
          ) > 3600
        labels: {severity: warning}
        annotations:
          summary: An action has waited for an input for more than an hour.
          runbook: docs/runbook.md#exdateactionwaiting
      - alert: ExdateAppliedWithWarning
        expr: |
          sum by (namespace, service, reason) (
            increase(exdate_warnings_total{job="exdate"}[1h]) > 0
            or (
              last_over_time(exdate_warnings_total{job="exdate"}[1h]) > 0
              unless last_over_time(exdate_warnings_total{job="exdate"}[1h])
              == last_over_time(exdate_warnings_total{job="exdate"}[1d] offset 1h)
            )
          )
        labels: {severity: warning}
        annotations:
          summary: An event was applied in the last hour although a check doubted its data.
          runbook: docs/runbook.md#exdateappliedwithwarning
      - alert: ExdateInputCorrected
        expr: sum by (namespace, service) (exdate_actions_input_corrected{job="exdate"}) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A published result rests on input that has since been corrected.
          runbook: docs/runbook.md#exdateinputcorrected
      - alert: ExdateCompensationDeadline
        expr: min by (namespace, service) (exdate_next_deadline_timestamp_seconds{job="exdate"}) <= time()
        labels: {severity: warning}
        annotations:
          summary: The Art. 6.9 deadline of a compulsory transfer has come.
          runbook: docs/runbook.md#exdatecompensationdeadline
      - alert: ExdateDeadLetters
        expr: |
          sum by (namespace, service, reason) (
            increase(exdate_rejections_total{job="exdate"}[1h]) > 0
            or (
              last_over_time(exdate_rejections_total{job="exdate"}[1h]) > 0
              unless last_over_time(exdate_rejections_total{job="exdate"}[1h])
              == last_over_time(exdate_rejections_total{job="exdate"}[1d] offset 1h)
            )
          )
        labels: {severity: warning}
        annotations:
          summary: Input was rejected in the last hour.
          runbook: docs/runbook.md#exdatedeadletters
      - alert: ExdateCashUnbalanced
        expr: |
          sum by (namespace, service) (
            increase(exdate_cash_imbalances_total{job="exdate"}[1h]) > 0
            or (
              last_over_time(exdate_cash_imbalances_total{job="exdate"}[1h]) > 0
              unless last_over_time(exdate_cash_imbalances_total{job="exdate"}[1h])
              == last_over_time(exdate_cash_imbalances_total{job="exdate"}[1d] offset 1h)
            )
          )
        labels: {severity: critical}
        annotations:
          summary: Cash was published that does not net to zero.
          runbook: docs/runbook.md#exdatecashunbalanced
      - alert: ExdateHandlerFault
        expr: |
          sum by (namespace, service) (
            increase(exdate_handler_faults_total{job="exdate"}[1h]) > 0
            or (
              last_over_time(exdate_handler_faults_total{job="exdate"}[1h]) > 0
              unless last_over_time(exdate_handler_faults_total{job="exdate"}[1h])
              == last_over_time(exdate_handler_faults_total{job="exdate"}[1d] offset 1h)
            )
          )
        labels: {severity: critical}
        annotations:
          summary: A handler raised an exception.
          runbook: docs/runbook.md#exdatehandlerfault
      - alert: ExdateBookSetAside
        expr: sum by (namespace, service) (exdate_books_set_aside{job="exdate"}) > 0
        labels: {severity: critical}
        annotations:
          summary: A book is set aside, so nothing is adjusted or paid for its underlying.
          runbook: docs/runbook.md#exdatebooksetaside

  - name: exdate-healthy
    rules:
      # An installation whose pods are gone has no `up` at all, so it is known by its past.
      - alert: ExdateDown
        expr: |
          (
            group by (namespace, service) (last_over_time(up{job="exdate"}[1d]))
            unless group by (namespace, service) (up{job="exdate"} == 1)
          )
          or absent(last_over_time(up{job="exdate"}[1d]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica answers.
          runbook: docs/runbook.md#exdatedown
      # An average, so that an occasional answer does not start the wait afresh.
      - alert: ExdateReplicaDown
        expr: min by (namespace, service, pod) (avg_over_time(up{job="exdate"}[10m]) and up{job="exdate"}) < 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: A replica fails most of its scrapes.
          runbook: docs/runbook.md#exdatereplicadown
      # A rollout makes new pods, and so new series, which do not count.
      - alert: ExdateRestarting
        expr: max by (namespace, service, pod) (changes(process_start_time_seconds{job="exdate"}[1h])) >= 3
        labels: {severity: critical}
        annotations:
          summary: A replica has restarted three times in an hour.
          runbook: docs/runbook.md#exdaterestarting
      # Known by its past, since a crashing pod is scraped only now and then.
      - alert: ExdateNoSequencer
        expr: |
          group by (namespace, service) (last_over_time(exdate_sequencer_active{job="exdate"}[1h]))
          unless group by (namespace, service) (exdate_sequencer_active{job="exdate"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica is reading the input topics.
          runbook: docs/runbook.md#exdatenosequencer
      - alert: ExdatePartitionUnserved
        expr: |
          max by (namespace, service) (exdate_journal_partitions{job="exdate"}) > 0
          unless max by (namespace, service) (exdate_journal_partitions{job="exdate"})
          <= count by (namespace, service) (group by (namespace, service, partition) (exdate_partition_active{job="exdate"}))
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A journal partition has no replica working on it.
          runbook: docs/runbook.md#exdatepartitionunserved
      - alert: ExdateHeldUp
        expr: max by (namespace, service, role, partition) (exdate_held_up{job="exdate"}) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: An open transaction blocks an input or journal partition.
          runbook: docs/runbook.md#exdateheldup
      - alert: ExdateLagging
        expr: |
          sum by (namespace, service) (exdate_input_lag_records{job="exdate"}) > 10000
          or sum by (namespace, service) (exdate_journal_lag_records{job="exdate"}) > 10000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than 10,000 records have been outstanding for 15 minutes.
          runbook: docs/runbook.md#exdatelagging
      - alert: ExdateInterruptions
        expr: sum by (namespace, service) (increase(exdate_interruptions_total{job="exdate"}[10m])) > 3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Broker errors or fencing keep forcing new handovers.
          runbook: docs/runbook.md#exdateinterruptions
      # The wait outlasts the window, so one outage that aborts every partition's batch pages nobody.
      - alert: ExdateTransactionsAborted
        expr: sum by (namespace, service, role) (increase(exdate_aborted_transactions_total{job="exdate"}[20m])) > 0
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: Transactions have kept being aborted for half an hour.
          runbook: docs/runbook.md#exdatetransactionsaborted
      - alert: ExdateSlowTransaction
        expr: |
          sum by (namespace, service) (increase(exdate_transaction_duration_seconds_count{job="exdate"}[1h]))
          - sum by (namespace, service) (increase(exdate_transaction_duration_seconds_bucket{job="exdate", le=~"120(.0)?"}[1h]))
          > 0.5
        labels: {severity: warning}
        annotations:
          summary: A transaction took more than two minutes.
          runbook: docs/runbook.md#exdateslowtransaction
      - alert: ExdateUnsafeTopics
        expr: max by (namespace, service, risk) (exdate_unsafe_topics{job="exdate"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A topic has a setting under which committed records can be lost.
          runbook: docs/runbook.md#exdateunsafetopics
      - alert: ExdateClocksDisagree
        expr: sum by (namespace, service) (increase(exdate_inputs_ahead_of_clock_total{job="exdate"}[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A broker stamped input with a time that had not yet come.
          runbook: docs/runbook.md#exdateclocksdisagree
