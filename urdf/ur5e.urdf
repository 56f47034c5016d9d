<?xml version="1.0"?>
<!-- Universal Robots UR5e, from its published dimensions and limits.
     A cylinder with a sphere on each end is a capsule. For a real arm, load its maker's calibrated description. -->
<robot name="ur5e">
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="blue"><color rgba="0.49 0.68 0.8 1"/></material>

  <link name="base_link"/>

  <joint name="base_link-base_link_inertia" type="fixed">
    <parent link="base_link"/><child link="base_link_inertia"/>
    <origin xyz="0 0 0" rpy="0 0 3.141592653589793"/>
  </joint>
  <link name="base_link_inertia">
    <visual><origin xyz="0 0 0.035" rpy="0 0 0"/><geometry><cylinder radius="0.08" length="0.01"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.03"/><geometry><sphere radius="0.08"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.04"/><geometry><sphere radius="0.08"/></geometry><material name="silver"/></visual>
    <collision><origin xyz="0 0 0.035" rpy="0 0 0"/><geometry><cylinder radius="0.08" length="0.01"/></geometry></collision>
    <collision><origin xyz="0 0 0.03"/><geometry><sphere radius="0.08"/></geometry></collision>
    <collision><origin xyz="0 0 0.04"/><geometry><sphere radius="0.08"/></geometry></collision>
  </link>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link_inertia"/><child link="shoulder_link"/>
    <origin xyz="0 0 0.1625" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="150"/>
  </joint>
  <link name="shoulder_link">
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.04"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 -0.02"/><geometry><sphere radius="0.064"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 0.02"/><geometry><sphere radius="0.064"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 -0.02 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.062" length="0.04"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.062"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 -0.04 0"/><geometry><sphere radius="0.062"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.04"/></geometry></collision>
    <collision><origin xyz="0 0 -0.02"/><geometry><sphere radius="0.064"/></geometry></collision>
    <collision><origin xyz="0 0 0.02"/><geometry><sphere radius="0.064"/></geometry></collision>
    <collision><origin xyz="0 -0.02 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.062" length="0.04"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="0 -0.04 0"/><geometry><sphere radius="0.062"/></geometry></collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/><child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="150"/>
  </joint>
  <link name="upper_arm_link">
    <visual><origin xyz="0 0 0.135" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.05"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.11"/><geometry><sphere radius="0.064"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.16"/><geometry><sphere radius="0.064"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.2125 0 0.138" rpy="0 1.5707963267948966 3.141592653589793"/><geometry><cylinder radius="0.05" length="0.425"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.138"/><geometry><sphere radius="0.05"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.425 0 0.138"/><geometry><sphere radius="0.05"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.425 0 0.135" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.05"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.425 0 0.11"/><geometry><sphere radius="0.064"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.425 0 0.16"/><geometry><sphere radius="0.064"/></geometry><material name="silver"/></visual>
    <collision><origin xyz="0 0 0.135" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.05"/></geometry></collision>
    <collision><origin xyz="0 0 0.11"/><geometry><sphere radius="0.064"/></geometry></collision>
    <collision><origin xyz="0 0 0.16"/><geometry><sphere radius="0.064"/></geometry></collision>
    <collision><origin xyz="-0.2125 0 0.138" rpy="0 1.5707963267948966 3.141592653589793"/><geometry><cylinder radius="0.05" length="0.425"/></geometry></collision>
    <collision><origin xyz="0 0 0.138"/><geometry><sphere radius="0.05"/></geometry></collision>
    <collision><origin xyz="-0.425 0 0.138"/><geometry><sphere radius="0.05"/></geometry></collision>
    <collision><origin xyz="-0.425 0 0.135" rpy="0 0 0"/><geometry><cylinder radius="0.064" length="0.05"/></geometry></collision>
    <collision><origin xyz="-0.425 0 0.11"/><geometry><sphere radius="0.064"/></geometry></collision>
    <collision><origin xyz="-0.425 0 0.16"/><geometry><sphere radius="0.064"/></geometry></collision>
  </link>

  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/><child link="forearm_link"/>
    <origin xyz="-0.425 0 0" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" velocity="3.141592653589793" effort="150"/>
  </joint>
  <link name="forearm_link">
    <visual><origin xyz="0 0 0.015" rpy="0 0 0"/><geometry><cylinder radius="0.062" length="0.03"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.062"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.03"/><geometry><sphere radius="0.062"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.196 0 0.007" rpy="0 1.5707963267948966 3.141592653589793"/><geometry><cylinder radius="0.042" length="0.392"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 0.007"/><geometry><sphere radius="0.042"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.392 0 0.007"/><geometry><sphere radius="0.042"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.392 0 0.0175" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.055"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.392 0 -0.01"/><geometry><sphere radius="0.043"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="-0.392 0 0.045"/><geometry><sphere radius="0.043"/></geometry><material name="silver"/></visual>
    <collision><origin xyz="0 0 0.015" rpy="0 0 0"/><geometry><cylinder radius="0.062" length="0.03"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="0 0 0.03"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="-0.196 0 0.007" rpy="0 1.5707963267948966 3.141592653589793"/><geometry><cylinder radius="0.042" length="0.392"/></geometry></collision>
    <collision><origin xyz="0 0 0.007"/><geometry><sphere radius="0.042"/></geometry></collision>
    <collision><origin xyz="-0.392 0 0.007"/><geometry><sphere radius="0.042"/></geometry></collision>
    <collision><origin xyz="-0.392 0 0.0175" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.055"/></geometry></collision>
    <collision><origin xyz="-0.392 0 -0.01"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="-0.392 0 0.045"/><geometry><sphere radius="0.043"/></geometry></collision>
  </link>

  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/><child link="wrist_1_link"/>
    <origin xyz="-0.3922 0 0.1333" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <link name="wrist_1_link">
    <visual><origin xyz="0 0.0025 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.043" length="0.045"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0.025 0"/><geometry><sphere radius="0.043"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 -0.02 0"/><geometry><sphere radius="0.043"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 -0.015" rpy="0 0 0"/><geometry><cylinder radius="0.042" length="0.03"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.042"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0.0025 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.043" length="0.045"/></geometry></collision>
    <collision><origin xyz="0 0.025 0"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="0 -0.02 0"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="0 0 -0.015" rpy="0 0 0"/><geometry><cylinder radius="0.042" length="0.03"/></geometry></collision>
    <collision><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.042"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry></collision>
  </link>

  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/><child link="wrist_2_link"/>
    <origin xyz="0 -0.0997 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <link name="wrist_2_link">
    <visual><origin xyz="0 0 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.043" length="0.05"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 -0.025 0"/><geometry><sphere radius="0.043"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0.025 0"/><geometry><sphere radius="0.043"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 -0.01" rpy="0 0 0"/><geometry><cylinder radius="0.042" length="0.02"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 -0.02"/><geometry><sphere radius="0.042"/></geometry><material name="blue"/></visual>
    <visual><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry><material name="blue"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.043" length="0.05"/></geometry></collision>
    <collision><origin xyz="0 -0.025 0"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="0 0.025 0"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="0 0 -0.01" rpy="0 0 0"/><geometry><cylinder radius="0.042" length="0.02"/></geometry></collision>
    <collision><origin xyz="0 0 -0.02"/><geometry><sphere radius="0.042"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.042"/></geometry></collision>
  </link>

  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/><child link="wrist_3_link"/>
    <origin xyz="0 0.0996 0" rpy="-1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" velocity="3.141592653589793" effort="28"/>
  </joint>
  <link name="wrist_3_link">
    <visual><origin xyz="0 0 -0.0275" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.005"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.043"/></geometry><material name="silver"/></visual>
    <visual><origin xyz="0 0 -0.025"/><geometry><sphere radius="0.043"/></geometry><material name="silver"/></visual>
    <collision><origin xyz="0 0 -0.0275" rpy="0 0 0"/><geometry><cylinder radius="0.043" length="0.005"/></geometry></collision>
    <collision><origin xyz="0 0 -0.03"/><geometry><sphere radius="0.043"/></geometry></collision>
    <collision><origin xyz="0 0 -0.025"/><geometry><sphere radius="0.043"/></geometry></collision>
  </link>

  <joint name="wrist_3-flange" type="fixed">
    <parent link="wrist_3_link"/><child link="flange"/>
    <origin xyz="0 0 0" rpy="0 -1.5707963267948966 -1.5707963267948966"/>
  </joint>
  <link name="flange"/>

  <joint name="flange-tool0" type="fixed">
    <parent link="flange"/><child link="tool0"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 1.5707963267948966"/>
  </joint>
  <link name="tool0"/>

  <joint name="base_link-base" type="fixed">
    <parent link="base_link"/><child link="base"/>
    <origin xyz="0 0 0" rpy="0 0 3.141592653589793"/>
  </joint>
  <link name="base"/>

  <!-- Mock hardware for ros2_control. Its initial values are also the default posture. -->
  <ros2_control name="mock_arm" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin><param name="calculate_dynamics">true</param></hardware>
    <joint name="shoulder_pan_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="shoulder_lift_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-1.5708</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="elbow_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">1.5708</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="wrist_1_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-1.5708</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="wrist_2_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-1.5708</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="wrist_3_joint">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
  </ros2_control>
</robot>
