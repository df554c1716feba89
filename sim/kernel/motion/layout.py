"""The records of a train's physics, and of the track that it runs over."""

import numpy as np

from ...arrays import INDEX, record
from .orders import Move, Orders

EFFORT_POINTS = 512

STOCK = record(
    mass_kg=float,
    inertia_kg=float,  # the mass with its rotating parts
    length_m=float,
    max_speed_mps=float,
    max_force_n=float,
    max_power_w=float,
    max_acceleration_mps2=float,
    davis_a_n=float,
    davis_b_n_per_mps=float,
    davis_c_n_per_mps2=float,
    max_deceleration_mps2=float,
    max_friction_force_n=float,
    max_regen_force_n=float,
    max_regen_power_w=float,
    regen_min_speed_mps=float,
    traction_efficiency=float,
    regen_efficiency=float,
    auxiliary_w=float,
    notches=int,
    effort_points=int,
    effort_speeds_mps=(float, EFFORT_POINTS),
    effort_forces_n=(float, EFFORT_POINTS),
)

# A piece of a leg over which the gradient and the squared ceiling speed are both linear.
# Positions are the head's, from the start of the leg; gradient and curve are means under the train.
SEGMENT = record(
    start_m=float,
    end_m=float,
    ceiling_m2ps2=float,  # at the start: the limit, or the braking curve to a later one or the stop
    ceiling_slope_mps2=float,
    limit_mps=float,
    gradient=float,  # rise per metre, at the start
    gradient_per_m=float,
    curve=float,  # resistance as a share of weight
    air_factor=float,
)

# One stock's run from a stop to the next.
LEG = record(
    length_m=float,
    first_segment=int,
    first_known_move=INDEX,
    min_time_s=float,
    top_speed_mps=float,  # the highest limit
    peak_mps=float,  # the highest speed of the flat-out run
    brake_mps2=float,  # what the brakes can give anywhere on the leg
    # The on-time driver's last answer from rest, which the next train usually needs again.
    solved_time_s=float,
    solved_load_kg=float,
    solved_cruise_mps=float,
    # The typical driver's last answer, from which the next one's search starts.
    coasted_m=float,
    coasted_root_s=float,
    coasted_m_per_root_s=float,
)

# A move that some train has made, and all that it was worked out from. See `known_moves.py`.
KNOWN_MOVE = record(
    orders=(float, len(Orders._fields)),
    start_m=float,
    start_mps=float,
    duration_s=float,
    start_segment=INDEX,
    notch=np.int32,
    **Move.__annotations__,
)

DRIVERS = ("on-time", "flat-out", "typical")
ON_TIME, TYPICAL = DRIVERS.index("on-time"), DRIVERS.index("typical")

# A trip's own fields.
HABIT_FIELDS = {
    "driver": int,
    "margin": float,  # the typical driver's time over flat out, as a share
    "brake_share": float,  # of the full service brake, at platforms
}
# A train's own fields: how its driver means to run this leg. See `Orders`.
DRIVER_FIELDS = {
    "cruise_mps": float,
    "coast_from_m": float,
    "coast_to_mps": float,
    "stop_mps2": float,
    "rethink_s": float,
    "pace_mps": float,  # the speed that meets no signal at danger; infinity on a clear line
    "pace_until_s": float,
    "look_s": float,  # when the driver next looks at the trains ahead
    # How it has been running, as the driver behind sees it.
    "last_speed_mps": float,
    "cut_for_s": float,
    "seen_target_mps": float,
    "seen_power_w": float,
}
