"""What `mcverify.complete` promises."""
