/* Graph and distributed graph topologies.
 * test-ranks: 4 10 */
#include "membership.h"
#include <string.h>

static int me, size;

/* Node i has an edge to each lower node. The last rank is left out. */
static void whole_graph(void) {
    int nodes = size - 1, ends[MOST_RANKS], edges[MOST_RANKS], total = 0, got[2][MOST_RANKS];
    for (int node = 0; node < nodes; node++) {
        for (int lower = node - 1; lower >= 0; lower--) edges[total++] = lower;
        ends[node] = total;
    }
    MPI_Comm graph;
    Members members = stepping(0, 1);
    members.count = nodes;
    MPI_Graph_create(MPI_COMM_WORLD, nodes, ends, edges, 0, &graph);
    check_comm(graph, &members);
    if (graph == MPI_COMM_NULL) return;

    int kind, node_count, edge_count;
    MPI_Topo_test(graph, &kind);
    MPI_Graphdims_get(graph, &node_count, &edge_count);
    CHECK(kind == MPI_GRAPH && node_count == nodes && edge_count == total);
    MPI_Graph_get(graph, nodes, total, got[0], got[1]);
    CHECK(!memcmp(got[0], ends, nodes * sizeof(int)) && !memcmp(got[1], edges, total * sizeof(int)));
    for (int node = 0; node < nodes; node++) {
        MPI_Graph_neighbors_count(graph, node, &edge_count);
        CHECK(edge_count == node);
        MPI_Graph_neighbors(graph, node, node, got[0]);
        for (int i = 0; i < node; i++) CHECK(got[0][i] == node - 1 - i);
    }
    MPI_Comm_free(&graph);
}

static int weight_of(int from, int to) { return 100 * from + to; }

/* Each rank has edges to the next two. Their order is open unless they were given as adjacent. */
static void check_edges(MPI_Comm graph, int weighted, int ordered) {
    int kind, in, out, has_weights, sources[2], destinations[2], weights[2][2];
    MPI_Comm copy;
    MPI_Comm_dup(graph, &copy);
    MPI_Comm_free(&graph);
    MPI_Topo_test(copy, &kind);
    MPI_Dist_graph_neighbors_count(copy, &in, &out, &has_weights);
    CHECK(kind == MPI_DIST_GRAPH && in == 2 && out == 2 && has_weights == weighted);
    MPI_Dist_graph_neighbors(copy, 2, sources, weights[0], 2, destinations, weights[1]);
    int swap_in = !ordered && sources[0] != (me + size - 1) % size;
    int swap_out = !ordered && destinations[0] != (me + 1) % size;
    for (int i = 0; i < 2; i++) {
        CHECK(sources[i ^ swap_in] == (me + size - 1 - i) % size);
        CHECK(destinations[i ^ swap_out] == (me + 1 + i) % size);
        CHECK(!weighted || weights[0][i] == weight_of(sources[i], me));
        CHECK(!weighted || weights[1][i] == weight_of(me, destinations[i]));
    }
    Members all = stepping(0, 1);
    check_and_free(copy, &all);
}

static void distributed(int weighted) {
    /* Through a variable, as compilers take the constant for an array of no elements. */
    int *volatile none = MPI_UNWEIGHTED;
    int sources[2], destinations[MOST_RANKS], in_weights[2], weights[MOST_RANKS];
    MPI_Comm graph;
    for (int i = 0; i < 2; i++) {
        sources[i] = (me + size - 1 - i) % size, destinations[i] = (me + 1 + i) % size;
        in_weights[i] = weight_of(sources[i], me), weights[i] = weight_of(me, destinations[i]);
    }
    MPI_Dist_graph_create_adjacent(MPI_COMM_WORLD, 2, sources, weighted ? in_weights : none, 2,
                                   destinations, weighted ? weights : none, MPI_INFO_NULL, 0, &graph);
    check_edges(graph, weighted, 1);

    /* Ranks 1 and 2 each know one edge of every rank, and the others none. */
    int count = me == 1 || me == 2 ? size : 0, degrees[MOST_RANKS];
    Members all = stepping(0, 1);
    for (int rank = 0; rank < size; rank++) {
        degrees[rank] = 1, destinations[rank] = (rank + me) % size;
        weights[rank] = weight_of(rank, destinations[rank]);
    }
    int *volatile given = !weighted ? none : count ? weights : MPI_WEIGHTS_EMPTY;
    MPI_Dist_graph_create(MPI_COMM_WORLD, count, all.ranks, degrees, destinations, given,
                          MPI_INFO_NULL, 0, &graph);
    check_edges(graph, weighted, 0);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    me = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    whole_graph();
    distributed(0);
    distributed(1);
    MPI_Finalize();
    return 0;
}
