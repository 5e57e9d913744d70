"""An ND-tree (Jaszkiewicz and Lust 2018) for fronts of any number of objectives.

Each subtree has a box from its ideal to its nadir point, and a query skips the boxes that can
hold nothing comparable. Nodes split upwards, as in a B-tree, so the tree stays balanced.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memset

from motk.archive.front cimport COVERED, FREE, TWIN, Entry, Front, note_beaten
from motk.core.arrays cimport checked, resized
from motk.core.dominance cimport covers


cdef Node* new_node(Py_ssize_t m, bint is_leaf) except NULL nogil:
    cdef size_t n_bytes = sizeof(Node) + (1 if is_leaf else 2) * m * WIDTH * sizeof(double)
    cdef Node* node = <Node*>memset(resized(NULL, n_bytes), 0, n_bytes)
    node.is_leaf = is_leaf
    node.ideal = <double*>(node + 1)
    node.nadir = node.ideal if is_leaf else node.ideal + m * WIDTH
    return node


cdef void free_node(Node* node) noexcept nogil:
    cdef int i
    for i in range(0 if node.is_leaf else node.count):
        free_node(<Node*>node.children[i])
    free(node)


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


cdef void move_child(Node* target, int to, Node* source, int i, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    attach(target, to, source.children[i])
    for j in range(m):
        target.ideal[j * WIDTH + to] = source.ideal[j * WIDTH + i]
        target.nadir[j * WIDTH + to] = source.nadir[j * WIDTH + i]


cdef inline void span(const Node* node, Py_ssize_t j, double* low, double* high) noexcept nogil:
    cdef int i
    cdef double least = INFINITY, most = -INFINITY
    for i in range(node.count):
        least, most = min(least, node.ideal[j * WIDTH + i]), max(most, node.nadir[j * WIDTH + i])
    low[0], high[0] = least, most


cdef void fit_box(Node* node, Py_ssize_t m) noexcept nogil:
    """Write a node's box into its parent."""
    cdef Py_ssize_t j, i = slot_of(node.parent, node)
    for j in range(m):
        span(node, j, &node.parent.ideal[j * WIDTH + i], &node.parent.nadir[j * WIDTH + i])


cdef int search(NDTree tree, const Node* node, const double* f) except -1 nogil:
    cdef Py_ssize_t i, j
    cdef int verdict
    cdef double above[WIDTH]  # by how much a child's ideal point exceeds f, at most
    cdef double under[WIDTH]  # by how much its nadir point falls short of f, at most
    for i in range(WIDTH):
        above[i] = under[i] = 0
    for j in range(tree.m):
        for i in range(WIDTH):
            above[i] = max(above[i], node.ideal[j * WIDTH + i] - f[j])
            under[i] = max(under[i], f[j] - node.nadir[j * WIDTH + i])
    for i in range(node.count):
        if above[i] > 0 and under[i] > 0:
            continue
        if not node.is_leaf:
            verdict = search(tree, <Node*>node.children[i], f)
            if verdict != FREE:
                return verdict
        elif above[i] > 0:
            note_beaten(tree, <Entry*>node.children[i])
        else:
            tree.twin = <Entry*>node.children[i]
            return TWIN if covers(f, tree.twin.scores, tree.m) else COVERED
    return FREE


cdef void remove_child(NDTree tree, Node* node, void* child) noexcept nogil:
    cdef int i = slot_of(node, child)
    node.count -= 1
    if node.count:
        if i < node.count:
            move_child(node, i, node, node.count, tree.m)
        while node.parent != NULL:
            fit_box(node, tree.m)
            node = node.parent
        return
    if node.parent == NULL:
        tree.root = NULL
    else:
        remove_child(tree, node.parent, node)
    free(node)


cdef Py_ssize_t widest_objective(NDTree tree, const Node* node) noexcept nogil:
    """Return the objective in which a node spans the greatest share of the whole front."""
    cdef Py_ssize_t j, widest = 0
    cdef double low, high, least, most, share = 0
    for j in range(tree.m):
        span(node, j, &low, &high)
        span(tree.root, j, &least, &most)
        if high - low > share * (most - least):
            widest, share = j, (high - low) / (most - least)
    return widest


cdef int split(NDTree tree, Node* node) except -1 nogil:
    """Move the upper half of a full node, along its widest objective, to a new sibling."""
    cdef int i, top
    cdef Py_ssize_t row = widest_objective(tree, node) * WIDTH
    if node.parent == NULL:
        tree.root = new_node(tree.m, False)
        tree.root.count = 1
        attach(tree.root, 0, node)
        fit_box(node, tree.m)
    elif node.parent.count == WIDTH:
        split(tree, node.parent)
    cdef Node* sibling = new_node(tree.m, node.is_leaf)
    while node.count > WIDTH // 2:
        top = 0
        for i in range(1, node.count):
            if node.ideal[row + i] + node.nadir[row + i] > (
                node.ideal[row + top] + node.nadir[row + top]
            ):
                top = i
        move_child(sibling, sibling.count, node, top, tree.m)
        sibling.count += 1
        node.count -= 1
        if top < node.count:
            move_child(node, top, node, node.count, tree.m)
    attach(node.parent, node.parent.count, sibling)
    node.parent.count += 1
    fit_box(node, tree.m)
    fit_box(sibling, tree.m)
    return 0


cdef Node* nearest_leaf(NDTree tree, const double* f) noexcept nogil:
    """Descend into the child whose box has the nearest middle."""
    cdef Node* node = tree.root
    cdef Py_ssize_t i, j, best
    cdef double gap
    cdef double distances[WIDTH]
    while not node.is_leaf:
        for i in range(WIDTH):
            distances[i] = 0
        for j in range(tree.m):
            for i in range(WIDTH):
                gap = node.ideal[j * WIDTH + i] + node.nadir[j * WIDTH + i] - 2 * f[j]
                distances[i] += gap * gap
        best = 0
        for i in range(1, node.count):
            best = i if distances[i] < distances[best] else best
        node = <Node*>node.children[best]
    return node


cdef int insert(NDTree tree, Entry* entry) except -1 nogil:
    cdef Py_ssize_t i, j
    if tree.root == NULL:
        tree.root = new_node(tree.m, True)
    cdef Node* node = nearest_leaf(tree, entry.scores)
    while node.count == WIDTH:
        split(tree, node)
        node = nearest_leaf(tree, entry.scores)
    attach(node, node.count, entry)
    for j in range(tree.m):
        node.ideal[j * WIDTH + node.count] = entry.scores[j]
    node.count += 1
    while node.parent != NULL:
        i, node = slot_of(node.parent, node), node.parent
        for j in range(tree.m):
            node.ideal[j * WIDTH + i] = min(node.ideal[j * WIDTH + i], entry.scores[j])
            node.nadir[j * WIDTH + i] = max(node.nadir[j * WIDTH + i], entry.scores[j])
    return 0


@cython.final
cdef class NDTree(Front):
    """The index for one objective, or for three and more."""

    def __dealloc__(self):
        self.clear()

    cdef int probe(self, const double* f, Py_ssize_t hint) except -1 nogil:
        self.n_beaten = 0
        return FREE if self.root == NULL else search(self, self.root, f)

    cdef int commit(self, Entry* entry) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.n_beaten):
            remove_child(self, <Node*>self.beaten[i].leaf, self.beaten[i])
        return 0 if entry == NULL else insert(self, entry)

    cdef void clear(self) noexcept nogil:
        if self.root != NULL:
            free_node(self.root)
        self.root = NULL
