"""The results folder: its record, journal and ledger, and how it is migrated and merged."""
