# ros2_control for mock_hardware.launch.py and gazebo.launch.py.
# They load the broadcaster and the entry for the command_type, and add the arm's joints to it.
controller_manager:
  update_rate: 250
  joint_state_broadcaster:
    type: joint_state_broadcaster/JointStateBroadcaster

trajectory:
  type: joint_trajectory_controller/JointTrajectoryController
  command_interfaces: [position]
  state_interfaces: [position, velocity]

position:
  type: forward_command_controller/ForwardCommandController
  interface_name: position

velocity:
  type: forward_command_controller/ForwardCommandController
  interface_name: velocity
