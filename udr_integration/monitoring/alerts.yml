# Prometheus alert rules for the metrics of udr_integration.monitoring.prometheus.Collector.
# Copy this file to your Prometheus server, and adjust the thresholds to your needs.
#
# Every machine reports the same values, so the rules drop the label "instance". You then get one
# alert however many machines you scrape.
groups:
  - name: udr_integration
    rules:
      # This marks each configuration whose probe, or whose latest call in the last 15 minutes,
      # failed with an error that indicates an outage.
      - record: udr_configuration:outage
        expr: |
          max without (instance, error_code) (
            udr_probe_error{error_code=~"timeout|unreachable|connection_lost|gateway_error|provider_unreachable|provider_failed|service_disabled|security_server_unwell|xroad_fault|bad_reply"}
            or
            udr_configuration_error{error_code=~"paused|timeout|unreachable|connection_lost|gateway_error|provider_unreachable|provider_failed|service_disabled|security_server_unwell|xroad_fault|bad_reply"}
              and ignoring (error_code, outcome) udr_recent_attempts{outcome="failed"} > 0
          )

      # This marks each configuration that was probed, or made a call in the last 15 minutes.
      - record: udr_configuration:tried
        expr: |
          group without (instance, outcome) (
            udr_probe_success or udr_recent_attempts{outcome=~"issued|failed"} > 0
          )

      # A server counts as down if three of its configurations have an outage, or at least half of
      # those that were tried. One failed click among many working practices raises no alert.
      - alert: UdrXRoadDown
        expr: |
          count without (configuration_id, configuration, organization_code) (udr_configuration:outage)
          >= clamp_max(
            count without (configuration_id, configuration, organization_code) (udr_configuration:tried) / 2,
            3
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Calls through the security server {{ $labels.security_server }} are failing.
          description: Run "manage.py udr_check" to see which step fails.

      - alert: UdrXRoadSlow
        expr: |
          max without (instance, configuration_id, configuration, organization_code) (
            udr_recent_slowest_call_seconds > 5 or udr_probe_duration_seconds > 5
          )
        # One slow call stays in the metric for 15 minutes, so it cannot raise this alert alone.
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: Calls through the security server {{ $labels.security_server }} take over 5 seconds.
          description: Check the load on the security server, and then ask TEHIK about the service.

      # These errors last until someone corrects a setting, a certificate or an access right.
      - alert: UdrPracticeRefused
        expr: |
          max without (instance) (
            udr_probe_error{error_code=~"access_denied|unknown_member|unknown_service|client_certificate_refused|tls_failed|security_server_too_old|invalid_configuration"}
            or
            udr_configuration_error{error_code=~"access_denied|unknown_member|unknown_service|client_certificate_refused|tls_failed|security_server_too_old|invalid_configuration|untrusted_url"}
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The configuration {{ $labels.configuration }} fails with the error {{ $labels.error_code }}.
          description: Open the configuration in the admin and press "Check the connection".

      - alert: UdrCertificateExpiresSoon
        expr: min without (instance) (udr_certificate_expiry_timestamp_seconds) - time() < 30 * 24 * 3600
        labels:
          severity: warning
        annotations:
          summary: A certificate of the configuration {{ $labels.configuration }} expires within 30 days, or has expired.
          description: Open the configuration in the admin to see which certificate to renew.

      - alert: UdrAuditFindingOpen
        expr: max without (instance) (udr_audit_open_findings) > 0
        labels:
          severity: critical
        annotations:
          summary: A verification of the audit log has failed, and nobody has explained why.
          description: Ask the auditor to open the audit log's overview in the admin.

      - alert: UdrAuditVerificationOverdue
        expr: time() - max without (instance) (udr_audit_last_run_timestamp_seconds) > 26 * 3600
        labels:
          severity: warning
        annotations:
          summary: The audit log has not been verified in the last 26 hours.
          description: Check the nightly job that runs "manage.py udr_audit_verify --record".

      - alert: UdrAuditLogUnreadable
        expr: |
          max without (instance) (udr_audit_log_readable) == 0
          or max without (instance, configuration_id, configuration, organization_code, security_server, state) (
            udr_configuration_state{state="unknown"}
          ) == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The audit log cannot be read, so booking may have stopped.
          description: Check that the audit tables are not locked, and then run "manage.py udr_audit_verify".
