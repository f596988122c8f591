"""All LLVM code, and the only place that knows the CPU."""
