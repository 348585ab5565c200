"""Activity in one issuer's bonds, across markets, for its debt office (EBM 6.3)."""
