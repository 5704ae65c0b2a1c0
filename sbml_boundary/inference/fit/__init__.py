"""The fit test: which species need an unknown input before a model fits a few experiments? See docs/fit-test.md."""
