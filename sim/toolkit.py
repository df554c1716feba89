"""All that the folders above `sim` use of the kernel: its compiler, its physics and its codes.

Solvers plan with these formulas, so they share the world's physics. Nothing here is public.
"""

from .kernel.compiler.handle import Handle, packed
from .kernel.compiler.jit import inlined, inner, kernel
from .kernel.compiler.notices import working_cpu_s
from .kernel.layout import (
    BY_DISTURBANCE,
    BY_HIGH_VOLTAGE,
    BY_SIGNAL,
    CANCELLED,
    COMPLETED,
    DWELLING,
    ENDING,
    RUNNING,
    UNLIMITED,
    World,
)
from .kernel.motion.driver import SLOWEST_SHARE, time_to_stop_s
from .kernel.motion.formulas import (
    GRAVITY_MPS2,
    ceiling_m2ps2,
    drawn_j,
    electric_brake_n,
    full_traction_n,
    line_resistance_n,
    offered_j,
    running_resistance_n,
)
from .kernel.motion.integration import NEAR_M2PS2, NEAR_MPS, SPAN_S, drive
from .kernel.motion.orders import clear_line_orders, cruising
from .kernel.motion.proposal import net_power_w, predicted_power_w
from .kernel.readiness import hoped_ready_s, reported_ready_s
from .kernel.signalling.authority import sight_m
from .kernel.signalling.layout import LOCK_TRACKS
from .kernel.supply.settlement import (
    CAP_TOLERANCE_W,
    LEAST_SHARE,
    find_shares,
    hold_feeder,
    needed_cut_w,
)
from .kernel.view_layout import TRAIN_VIEW
