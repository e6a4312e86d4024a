"""The second step: login, unlock, enrollment, the recovery key, back-off and enforcement."""
