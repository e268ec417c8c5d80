"""QA suites in the Compact Model Coalition's format."""
