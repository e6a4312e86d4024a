# Alert rules for Prometheus, for a scrape job named nidan.
# But for its own disk, every node reports the whole site, so the rules take the highest of the nodes, never the sum.
groups:
  - name: nidan
    rules:
      - alert: NidanDown
        expr: up{job="nidan"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} or its database does not answer."

      - alert: NidanCannotWrite
        expr: nidan_cannot_write == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No one can log in at {{ $labels.instance }}: {{ $labels.cause }}. Run nidan doctor."

      - alert: NidanDiskLow
        expr: nidan_disk_free_bytes < 256 * 1024 * 1024
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has less than 256 MiB of disk left."

      - alert: NidanManyFailedLogins
        expr: max by (job, way) (increase(nidan_login_failures_total[10m])) > 100
        labels: { severity: warning }
        annotations:
          summary: "More than 100 failures by {{ $labels.way }} in 10 minutes. See the audit log."

      - alert: NidanMailStuck
        expr: max by (job) (nidan_oldest_mail_age_seconds) > 1800
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Mail has waited for over 30 minutes. Run nidan doctor."

      - alert: NidanMailNeedsTls
        expr: max by (job) (nidan_mail_needs_tls) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: >-
            Mail waits, because the SMTP login needs verified TLS. Name a private authority in
            SSL_CERT_FILE, or start SMTP_URL with smtps://, or with smtp+insecure:// to log in unencrypted.

      - alert: NidanLogoutsStuck
        expr: max by (job) (nidan_logout_tokens_waiting) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "For 30 minutes, some app has not taken its logout tokens."

      - alert: NidanSyncOld
        expr: >-
          max by (job) (nidan_last_sync_age_seconds - nidan_sync_interval_seconds) > 2 * 3600
          or (max by (job) (nidan_sync_held) unless max by (job) (nidan_last_sync_age_seconds))
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "The sync of the directory is over 2 hours late, or has never run."

      - alert: NidanSyncHeld
        expr: max by (job) (nidan_sync_held) == 1
        labels: { severity: warning }
        annotations:
          summary: "A sync would shut out many users, and waits for an admin."

      - alert: NidanBackupOld
        expr: >-
          max by (job) (nidan_last_backup_age_seconds) > 26 * 3600
          or (max by (job) (nidan_users) unless max by (job) (nidan_last_backup_age_seconds))
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "There is no backup from the last 26 hours."
