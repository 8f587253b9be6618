"""The exact methods. Each is an oracle that fills a window; `windows` turns any oracle into an optimal plan."""
