"""Operations on 64 keys at once. This is the only place that knows the CPU."""
