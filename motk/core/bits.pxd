# Counting in arrays of bits, with the processor's own instruction where it has one.
# That is found out at run time, once for each call, so each call covers many arrays.

from libc.stdint cimport uint64_t


cdef extern from * nogil:
    """
    #include <stdint.h>
    #if defined(__GNUC__)
    #define MOTK_ONES(word) __builtin_popcountll(word)
    #else
    static int MOTK_ONES(uint64_t x) {
        x -= (x >> 1) & 0x5555555555555555ULL;
        x = (x & 0x3333333333333333ULL) + ((x >> 2) & 0x3333333333333333ULL);
        return (int)((((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56);
    }
    #endif
    #if defined(__GNUC__) && defined(__x86_64__)
    #define MOTK_WITH_POPCNT __attribute__((target("popcnt")))
    #ifdef __APPLE__  /* Every Mac has it, and its linker may lack the table of features. */
    #define MOTK_HAS_POPCNT 1
    #else
    #define MOTK_HAS_POPCNT __builtin_cpu_supports("popcnt")
    #endif
    #else
    #define MOTK_WITH_POPCNT
    #define MOTK_HAS_POPCNT 0
    #endif
    #define MOTK_COUNTER(name, op) \\
        static inline void name(const uint64_t *bits, const uint64_t *table, Py_ssize_t words, \\
                                const Py_ssize_t *rows, Py_ssize_t n, int *counts) { \\
            for (Py_ssize_t i = 0; i < n; i++) { \\
                const uint64_t *row = table + rows[i] * words; \\
                int count = 0; \\
                for (Py_ssize_t w = 0; w < words; w++) count += MOTK_ONES(bits[w] op row[w]); \\
                counts[i] = count; \\
            } \\
        }
    MOTK_COUNTER(motk_common_plain, &)
    MOTK_COUNTER(motk_differing_plain, ^)
    MOTK_WITH_POPCNT MOTK_COUNTER(motk_common_popcnt, &)
    MOTK_WITH_POPCNT MOTK_COUNTER(motk_differing_popcnt, ^)
    #define motk_count_common (MOTK_HAS_POPCNT ? motk_common_popcnt : motk_common_plain)
    #define motk_count_differing (MOTK_HAS_POPCNT ? motk_differing_popcnt : motk_differing_plain)
    static inline Py_ssize_t motk_count_bits(uint64_t word) {
    #if defined(__GNUC__) && defined(__x86_64__)
        if (__builtin_expect(MOTK_HAS_POPCNT != 0, 1)) {
            __asm__ volatile("popcnt %0, %0" : "+r"(word) : : "cc");
            return (Py_ssize_t)word;
        }
    #endif
        return MOTK_ONES(word);
    }
    """
    # One word, for loops that may stop early. It pays for a branch that is always predicted.
    Py_ssize_t count_bits "motk_count_bits"(uint64_t word) noexcept
    # `bits` and each row of `table` have `words` words. counts[i] is for the row rows[i].
    void count_common "motk_count_common"(
        const uint64_t* bits, const uint64_t* table, Py_ssize_t words,
        const Py_ssize_t* rows, Py_ssize_t n, int* counts,
    ) noexcept
    void count_differing "motk_count_differing"(
        const uint64_t* bits, const uint64_t* table, Py_ssize_t words,
        const Py_ssize_t* rows, Py_ssize_t n, int* counts,
    ) noexcept
