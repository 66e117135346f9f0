"""The nightly forecast, and the record that it keeps."""
