"""The nightly record's store, and all the SQL."""
