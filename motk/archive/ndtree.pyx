"""An ND-tree (Jaszkiewicz and Lust 2018) for fronts of any number of objectives.

Each subtree has a box from its ideal to its nadir point, and a query skips the boxes that can
hold nothing comparable. Boxes are kept as keys: centred and scaled objectives in single precision.
Rounding keeps their order, so they never hide a point, and the exact values decide at the leaves.

Nodes split upwards, as in a B-tree. Insertions make boxes overlap, so the tree is built anew by
median cuts once they are half as many as its entries.
"""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.stdlib cimport free
from libc.string cimport memset

from motk.archive.front cimport COVERED, FREE, TWIN, Entry, Front, note_beaten
from motk.core.arrays cimport checked, resized
from motk.core.dominance cimport covers
from motk.core.prefetch cimport prefetch


cdef extern from * nogil:
    """
    #if defined(__SSE2__) || defined(_M_X64)
    #include <emmintrin.h>
    static inline unsigned motk_lanes(const float* rows, const float* q, Py_ssize_t m, int above) {
        __m128 all[4];
        unsigned mask = 0;
        for (int k = 0; k < 4; k++) all[k] = _mm_castsi128_ps(_mm_set1_epi32(-1));
        for (Py_ssize_t j = 0; j < m; j++) {
            __m128 key = _mm_set1_ps(q[j]);
            for (int k = 0; k < 4; k++) {
                __m128 row = _mm_loadu_ps(rows + 16 * j + 4 * k);
                __m128 holds = above ? _mm_cmple_ps(key, row) : _mm_cmple_ps(row, key);
                all[k] = _mm_and_ps(all[k], holds);
            }
        }
        for (int k = 0; k < 4; k++) mask |= (unsigned)_mm_movemask_ps(all[k]) << (4 * k);
        return mask;
    }
    #else
    static inline unsigned motk_lanes(const float* rows, const float* q, Py_ssize_t m, int above) {
        unsigned mask = 0xFFFF;
        for (Py_ssize_t j = 0; j < m; j++)
            for (int i = 0; i < 16; i++)
                if (above ? rows[16 * j + i] < q[j] : rows[16 * j + i] > q[j]) mask &= ~(1u << i);
        return mask;
    }
    #endif
    #ifdef __GNUC__
    #define motk_lowest_bit(mask) __builtin_ctz(mask)
    #else
    static inline int motk_lowest_bit(unsigned mask) {
        int i = 0;
        while (!(mask >> i & 1)) i++;
        return i;
    }
    #endif
    """
    # A bit for each of 16 columns that is >= q in all m rows if `above`, or else <= q.
    unsigned lanes "motk_lanes"(
        const float* rows, const float* q, Py_ssize_t m, bint above
    ) noexcept
    int lowest_bit "motk_lowest_bit"(unsigned mask) noexcept


cdef enum:
    FILL = 12     # children of a node that is built anew
    SAMPLE = 32   # entries from which the frame is estimated
    DEEPEST = 24  # levels, far more than memory can hold
    AHEAD = 8
    STACK = 128
    CACHED = 4096  # entries, up to which the tree is in the cache anyway


cdef struct Item:
    Entry* entry
    float* key


cdef inline float* ideals(const Node* node) noexcept nogil:
    return <float*>(node + 1)


cdef inline float* nadirs(const Node* node, Py_ssize_t m) noexcept nogil:
    return ideals(node) + (0 if node.is_leaf else m * WIDTH)


cdef inline int slot_of(const Node* node, const void* child) noexcept nogil:
    cdef int i = 0
    while node.children[checked(i, node.count)] != child:
        i += 1
    return i


cdef inline void attach(Node* node, int i, void* child) noexcept nogil:
    node.children[checked(i, WIDTH)] = child
    if node.is_leaf:
        (<Entry*>child).leaf = node
    else:
        (<Node*>child).parent = node


cdef inline void add_entry(Node* leaf, Entry* entry, const float* key, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    attach(leaf, leaf.count, entry)
    for j in range(m):
        ideals(leaf)[j * WIDTH + leaf.count] = key[j]
    leaf.count += 1


cdef inline void add_child(Node* node, Node* child, Py_ssize_t m) noexcept nogil:
    attach(node, node.count, child)
    node.count += 1
    fit_box(child, m)


cdef inline void move_child(Node* target, int to, Node* source, int i, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    attach(target, to, source.children[i])
    for j in range(m if source.is_leaf else 2 * m):
        ideals(target)[j * WIDTH + to] = ideals(source)[j * WIDTH + i]


cdef inline void span(
    const Node* node, Py_ssize_t m, Py_ssize_t j, float* low, float* high
) noexcept nogil:
    cdef int i
    cdef float least = INFINITY, most = -INFINITY
    for i in range(node.count):
        least = min(least, ideals(node)[j * WIDTH + i])
        most = max(most, nadirs(node, m)[j * WIDTH + i])
    low[0], high[0] = least, most


cdef inline void fit_box(Node* node, Py_ssize_t m) noexcept nogil:
    """Write a node's box into its parent."""
    cdef Py_ssize_t j
    cdef float* box = ideals(node.parent) + slot_of(node.parent, node)
    for j in range(m):
        span(node, m, j, box + j * WIDTH, box + (m + j) * WIDTH)


cdef int reserve_nodes(NDTree tree, Py_ssize_t n) except -1 nogil:
    """Allocate ahead, so that running out of memory leaves the tree whole."""
    cdef size_t n_bytes = sizeof(Node) + 2 * tree.m * WIDTH * sizeof(float)
    while tree.n_spare < n:
        give_back(tree, <Node*>memset(resized(NULL, n_bytes), 0, n_bytes))
    return 0


cdef inline void give_back(NDTree tree, Node* node) noexcept nogil:
    node.parent, tree.spare = tree.spare, node
    tree.n_spare += 1


cdef inline Node* new_node(NDTree tree, bint is_leaf) noexcept nogil:
    cdef Node* node = tree.spare
    tree.spare = node.parent
    tree.n_spare -= 1
    node.parent, node.count, node.is_leaf = NULL, 0, is_leaf
    return node


cdef Item* dismantle(NDTree tree, Node* node, Item* items) noexcept nogil:
    """Give back a subtree's nodes. List its entries unless `items` is NULL, and return the end."""
    cdef int i
    for i in range(node.count):
        if not node.is_leaf:
            items = dismantle(tree, <Node*>node.children[i], items)
        elif items != NULL:
            items.entry = <Entry*>node.children[i]
            items += 1
    give_back(tree, node)
    return items


cdef inline void write_key(NDTree tree, const double* f, float* key) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(tree.m):
        key[j] = <float>max(-1e30, min((f[j] - tree.frame[j]) * tree.frame[tree.m + j], 1e30))


cdef inline void fetch(const Node* node, Py_ssize_t m, bint above) noexcept nogil:
    cdef Py_ssize_t j
    prefetch(node)
    prefetch(&node.children[WIDTH // 2])
    for j in range(2 * m + 1 if above else m + 1):
        prefetch(ideals(node) + j * WIDTH)


cdef int search(NDTree tree, const Node* top, const double* f, bint above) except -1 nogil:
    """Note all entries that f covers if `above`. Otherwise stop at one that covers f, and say so.

    The order is depth first, but with a few nodes in a queue while they load into the cache.
    """
    cdef const Node* stack[STACK]
    cdef const Node* queue[AHEAD]
    cdef const Node* node
    cdef Py_ssize_t m = tree.m
    cdef unsigned mask, n_stacked = 1, head = 0, tail = 0
    cdef Entry* entry
    cdef bint large = tree.count > CACHED
    stack[0] = top
    while n_stacked or head != tail:
        while n_stacked and tail - head < AHEAD:
            n_stacked -= 1
            queue[tail % AHEAD], tail = stack[n_stacked], tail + 1
            if large:
                fetch(stack[n_stacked], m, above)
        node, head = queue[head % AHEAD], head + 1
        mask = lanes(nadirs(node, m) if above else ideals(node), tree.key, m, above)
        mask &= (1u << node.count) - 1
        while mask and not node.is_leaf:
            stack[n_stacked], mask = <Node*>node.children[lowest_bit(mask)], mask & (mask - 1)
            if n_stacked + 1 < STACK:
                n_stacked += 1
            elif search(tree, stack[n_stacked], f, above):
                return True
        while mask:
            entry, mask = <Entry*>node.children[lowest_bit(mask)], mask & (mask - 1)
            if above and covers(f, entry.scores, m):
                note_beaten(tree, entry)
            elif not above and covers(entry.scores, f, m):
                tree.twin = entry
                return True
    return False


cdef void remove_child(NDTree tree, Node* node, void* child) noexcept nogil:
    """The boxes above the parent stay as wide as they were, until the tree is built anew."""
    cdef int i = slot_of(node, child)
    node.count -= 1
    if node.count:
        if i < node.count:
            move_child(node, i, node, node.count, tree.m)
        if node.parent != NULL:
            fit_box(node, tree.m)
        return
    if node.parent == NULL:
        tree.root = NULL
    else:
        remove_child(tree, node.parent, node)
    give_back(tree, node)


cdef void split(NDTree tree, Node* node) noexcept nogil:
    """Move the upper half of a full node, along its widest objective, to a new sibling."""
    cdef int i, top
    cdef Py_ssize_t j, row = 0, m = tree.m
    cdef float low, high, widest = 0
    for j in range(m):
        span(node, m, j, &low, &high)
        if high - low > widest:
            row, widest = j * WIDTH, high - low
    if node.parent == NULL:
        tree.root = new_node(tree, False)
        add_child(tree.root, node, m)
    elif node.parent.count == WIDTH:
        split(tree, node.parent)
    cdef Node* sibling = new_node(tree, node.is_leaf)
    cdef const float* lows = ideals(node) + row
    cdef const float* highs = nadirs(node, m) + row
    while node.count > WIDTH // 2:
        top = 0
        for i in range(1, node.count):
            top = i if lows[i] + highs[i] > lows[top] + highs[top] else top
        move_child(sibling, sibling.count, node, top, m)
        sibling.count += 1
        node.count -= 1
        if top < node.count:
            move_child(node, top, node, node.count, m)
    fit_box(node, m)
    add_child(node.parent, sibling, m)


cdef int best_child(const Node* node, const float* key, Py_ssize_t m) noexcept nogil:
    """Return the child whose box must grow least. Among equals, the smaller wins."""
    cdef Py_ssize_t i, j, best = 0
    cdef float low, high, value
    cdef float costs[WIDTH]
    for i in range(WIDTH):
        costs[i] = 0
    for j in range(m):
        value = key[j]
        for i in range(WIDTH):
            low, high = ideals(node)[j * WIDTH + i], ideals(node)[(m + j) * WIDTH + i]
            costs[i] += max(high, value) - min(low, value) - <float>0.96875 * (high - low)
    for i in range(1, node.count):
        best = i if costs[i] < costs[best] else best
    return best


cdef void insert(NDTree tree, Entry* entry) noexcept nogil:
    cdef Py_ssize_t j, m = tree.m
    cdef float* box
    if tree.root == NULL:
        tree.root = new_node(tree, True)
    cdef Node* node = tree.root
    while not node.is_leaf:
        node = <Node*>node.children[best_child(node, tree.key, m)]
    if node.count == WIDTH:
        split(tree, node)
        node = nearer_half(node, tree.key, m)
    add_entry(node, entry, tree.key, m)
    while node.parent != NULL:
        box, node = ideals(node.parent) + slot_of(node.parent, node), node.parent
        for j in range(m):
            box[j * WIDTH] = min(box[j * WIDTH], tree.key[j])
            box[(m + j) * WIDTH] = max(box[(m + j) * WIDTH], tree.key[j])


cdef inline Node* nearer_half(Node* leaf, const float* key, Py_ssize_t m) noexcept nogil:
    """Return the best of a leaf that was just split and its siblings, unless that one is full."""
    cdef Node* best = <Node*>leaf.parent.children[best_child(leaf.parent, key, m)]
    return best if best.count < WIDTH else leaf


cdef void choose_frame(NDTree tree, const Item* items, Py_ssize_t n) noexcept nogil:
    """Take the median and the interdecile range of a sample, which outliers do not move."""
    cdef double sample[SAMPLE]
    cdef double value, inverse
    cdef Py_ssize_t i, j, k
    for j in range(tree.m):
        for i in range(SAMPLE):
            value, k = items[i * n // SAMPLE].entry.scores[j], i
            while k and sample[k - 1] > value:
                sample[k] = sample[k - 1]
                k -= 1
            sample[k] = value
        inverse = 1 / (sample[SAMPLE - 1 - SAMPLE // 10] - sample[SAMPLE // 10])
        tree.frame[j] = sample[SAMPLE // 2]
        tree.frame[tree.m + j] = inverse if isfinite(inverse) and inverse > 0 else 1


cdef void cut(Item* items, Py_ssize_t n, Py_ssize_t k, Py_ssize_t m) noexcept nogil:
    """Move the k items that are least along the widest objective to the front (Hoare's select)."""
    cdef Py_ssize_t i, j, axis = 0, left = 0, right = n - 1
    cdef float low, high, pivot, widest = 0
    for j in range(m):
        low = high = items[0].key[j]
        i = 1
        while i < n:
            low, high = min(low, items[i].key[j]), max(high, items[i].key[j])
            i += 1 + n // 64
        if high - low > widest:
            axis, widest = j, high - low
    while left < right:
        i, j, pivot = left, right, items[k].key[axis]
        while i <= j:
            while items[i].key[axis] < pivot:
                i += 1
            while pivot < items[j].key[axis]:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                i, j = i + 1, j - 1
        left, right = i if j < k else left, j if k < i else right


cdef void fill(
    NDTree tree, Node* node, Item* items, Py_ssize_t n, Py_ssize_t n_children, Py_ssize_t capacity
) noexcept nogil:
    """Share the items evenly among new children of the node, which hold `capacity` at most."""
    cdef Py_ssize_t half = n_children // 2, k = n * half // n_children
    if n_children == 1:
        add_child(node, subtree(tree, items, n, capacity), tree.m)
        return
    cut(items, n, k, tree.m)
    fill(tree, node, items, k, half, capacity)
    fill(tree, node, items + k, n - k, n_children - half, capacity)


cdef Node* subtree(NDTree tree, Item* items, Py_ssize_t n, Py_ssize_t capacity) noexcept nogil:
    cdef Node* node = new_node(tree, capacity == FILL)
    cdef Py_ssize_t i, each = capacity // FILL
    if not node.is_leaf:
        fill(tree, node, items, n, (n + each - 1) // each, each)
        return node
    for i in range(n):
        add_entry(node, items[i].entry, items[i].key, tree.m)
    return node


cdef int rebuild(NDTree tree) except -1 nogil:
    cdef Py_ssize_t i, n = tree.count, capacity = FILL
    reserve_nodes(tree, n // 4 + DEEPEST)
    cdef Item* items = <Item*>resized(NULL, n * (sizeof(Item) + tree.m * sizeof(float)))
    dismantle(tree, tree.root, items)
    choose_frame(tree, items, n)
    for i in range(n):
        items[i].key = <float*>(items + n) + i * tree.m
        write_key(tree, items[i].entry.scores, items[i].key)
    while capacity < n:
        capacity *= FILL
    tree.root, tree.n_inserted = subtree(tree, items, n, capacity), 0
    free(items)
    return 0


@cython.final
cdef class NDTree(Front):
    """The index for one objective, or for three and more."""

    def __cinit__(self, Py_ssize_t m):
        cdef Py_ssize_t j
        self.frame = <double*>resized(NULL, 3 * max(m, 0) * sizeof(double))
        self.key = <float*>(self.frame + 2 * m)
        for j in range(m):
            self.frame[j], self.frame[m + j] = 0, 1

    def __dealloc__(self):
        self.clear()
        while self.n_spare:
            free(new_node(self, True))
        free(self.frame)

    cdef int probe(self, const double* f, Py_ssize_t hint) except -1 nogil:
        self.n_beaten = 0
        if self.root != NULL and self.n_inserted > 2 * WIDTH + self.count // 2:
            rebuild(self)
        write_key(self, f, self.key)
        if self.root == NULL:
            return FREE
        if search(self, self.root, f, False):
            return TWIN if covers(f, self.twin.scores, self.m) else COVERED
        search(self, self.root, f, True)
        return FREE

    cdef int commit(self, Entry* entry) except -1 nogil:
        cdef Py_ssize_t i
        reserve_nodes(self, DEEPEST)
        for i in range(self.n_beaten):
            remove_child(self, <Node*>self.beaten[i].leaf, self.beaten[i])
        self.count -= self.n_beaten
        if entry != NULL:
            insert(self, entry)
            self.count += 1
            self.n_inserted += 1
        return 0

    cdef void clear(self) noexcept nogil:
        if self.root != NULL:
            dismantle(self, self.root, NULL)
        self.root, self.count, self.n_inserted = NULL, 0, 0
