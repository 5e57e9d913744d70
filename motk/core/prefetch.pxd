cdef extern from * nogil:
    """
    #ifdef __GNUC__
    #define motk_prefetch(address) __builtin_prefetch(address)
    #else
    #define motk_prefetch(address)
    #endif
    """
    # Starts loading a line into the cache. Any address is safe.
    void prefetch "motk_prefetch"(const void* address) noexcept
