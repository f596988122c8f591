"""What `plot` draws with. Only this package and `plot` import Matplotlib."""
