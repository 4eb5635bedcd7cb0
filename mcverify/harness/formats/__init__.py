"""The stored files: results, saved cases, measured constants and studies."""
