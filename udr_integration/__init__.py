"""Book in the Estonian national digiregistratuur from a Django clinic system."""
