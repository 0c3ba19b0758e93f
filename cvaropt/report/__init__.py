"""Results as documents, and documents as self-contained HTML pages."""
