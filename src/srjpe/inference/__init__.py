"""Stan engines, posterior draws, diagnostics, cross-validation and the executor. Knows no salmon."""
