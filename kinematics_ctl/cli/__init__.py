"""The kinematics-ctl command."""
