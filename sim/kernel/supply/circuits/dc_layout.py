"""The records of the DC solver."""

from typing import NamedTuple

from ....arrays import INDEX, Table, record
from .graph_layout import Spans, link_record, node_fields

NODE = record(
    voltage_v=float,  # from the conductor to the rails beside it
    base_v=float,  # where the line search starts
    excess_a=float,
    **node_fields(float),  # its shunt is how its devices' current rises with voltage
    # A train's node: once those before it are eliminated, it lies between `root` and `following`.
    slot=INDEX,
    root=INDEX,
    following=INDEX,
    root_share=float,
    following_share=float,
)
LINK = link_record(float)

# A connected part of the network. The first four ranges are fixed; the others change each step.
ISLAND = record(
    first_node=INDEX,
    end_node=INDEX,
    first_edge=INDEX,
    end_edge=INDEX,
    first_substation=INDEX,
    end_substation=INDEX,
    first_store=INDEX,
    end_store=INDEX,
    first_train_node=INDEX,  # trains' nodes follow all the fixed ones
    end_train_node=INDEX,
    first_branch=INDEX,
    end_branch=INDEX,
    is_live=bool,
)

# One track between two fixed nodes, with the trains on it as a sorted list; or a feeder cable.
EDGE = record(
    start_m=float,
    end_m=float,
    ohm_per_m=float,
    least_ohm=float,  # of a branch: all of a cable's, and what parts trains in the same place
    start_node=int,
    end_node=int,
    link=int,
    meter=int,  # the trace's column for its start, or NONE. Its end has the next
    first_slot=int,
    first_branch=int,
    last_branch=int,
)

# The conductor between neighbouring nodes, trains included. The last of an edge carries its link.
BRANCH = record(
    start_node=INDEX,
    end_node=INDEX,
    siemens=float,
    link=int,
    offset_v=float,  # the drop in the rails beside it, where they are a circuit of their own
    offset_miss_v=float,
)


class DcTables(NamedTuple):
    islands: Table
    nodes: Table
    edges: Table
    spans: Spans
    branches: Table
    links: Table
    fills: Table
