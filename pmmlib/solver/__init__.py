"""The numerical core. Nothing in this package is public: names and arguments may change."""
