"""Tables from no known tool, whose layout is inferred from their titles and values."""
