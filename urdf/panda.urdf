<?xml version="1.0"?>
<!-- Franka Emika Panda without a hand, from its published dimensions and limits.
     A cylinder with a sphere on each end is a capsule. For a real arm, load its maker's calibrated description. -->
<robot name="panda">
  <material name="white"><color rgba="0.92 0.92 0.92 1"/></material>
  <material name="grey"><color rgba="0.55 0.57 0.6 1"/></material>

  <link name="panda_link0">
    <visual><origin xyz="-0.035 0 0.06" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.09" length="0.07"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="-0.07 0 0.06"/><geometry><sphere radius="0.09"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="0 0 0.06"/><geometry><sphere radius="0.09"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="-0.035 0 0.06" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.09" length="0.07"/></geometry></collision>
    <collision><origin xyz="-0.07 0 0.06"/><geometry><sphere radius="0.09"/></geometry></collision>
    <collision><origin xyz="0 0 0.06"/><geometry><sphere radius="0.09"/></geometry></collision>
  </link>

  <joint name="panda_joint1" type="revolute">
    <parent link="panda_link0"/><child link="panda_link1"/>
    <origin xyz="0 0 0.333" rpy="0 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
  </joint>
  <link name="panda_link1">
    <visual><origin xyz="0 -0.015 -0.105" rpy="0 0.26625 -1.5707963267948966"/><geometry><cylinder radius="0.066" length="0.11402"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.16"/><geometry><sphere radius="0.066"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.03 -0.05"/><geometry><sphere radius="0.066"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.0425 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.06" length="0.065"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.01 0"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.075 0"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 -0.015 -0.105" rpy="0 0.26625 -1.5707963267948966"/><geometry><cylinder radius="0.066" length="0.11402"/></geometry></collision>
    <collision><origin xyz="0 0 -0.16"/><geometry><sphere radius="0.066"/></geometry></collision>
    <collision><origin xyz="0 -0.03 -0.05"/><geometry><sphere radius="0.066"/></geometry></collision>
    <collision><origin xyz="0 -0.0425 0" rpy="0 1.5707963267948966 -1.5707963267948966"/><geometry><cylinder radius="0.06" length="0.065"/></geometry></collision>
    <collision><origin xyz="0 -0.01 0"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 -0.075 0"/><geometry><sphere radius="0.06"/></geometry></collision>
  </link>

  <joint name="panda_joint2" type="revolute">
    <parent link="panda_link1"/><child link="panda_link2"/>
    <origin xyz="0 0 0" rpy="-1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-1.7628" upper="1.7628" velocity="2.175" effort="87"/>
  </joint>
  <link name="panda_link2">
    <visual><origin xyz="0 0 0.0425" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.065"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.01"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.075"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.105 0.015" rpy="0 1.83705 -1.5707963267948966"/><geometry><cylinder radius="0.066" length="0.11402"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.05 0.03"/><geometry><sphere radius="0.066"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 -0.16 0"/><geometry><sphere radius="0.066"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.0425" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.065"/></geometry></collision>
    <collision><origin xyz="0 0 0.01"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 0 0.075"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 -0.105 0.015" rpy="0 1.83705 -1.5707963267948966"/><geometry><cylinder radius="0.066" length="0.11402"/></geometry></collision>
    <collision><origin xyz="0 -0.05 0.03"/><geometry><sphere radius="0.066"/></geometry></collision>
    <collision><origin xyz="0 -0.16 0"/><geometry><sphere radius="0.066"/></geometry></collision>
  </link>

  <joint name="panda_joint3" type="revolute">
    <parent link="panda_link2"/><child link="panda_link3"/>
    <origin xyz="0 -0.316 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.175" effort="87"/>
  </joint>
  <link name="panda_link3">
    <visual><origin xyz="0.03 0.02 -0.055" rpy="0 0.80025 0.588"/><geometry><cylinder radius="0.062" length="0.1005"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.09"/><geometry><sphere radius="0.062"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.06 0.04 -0.02"/><geometry><sphere radius="0.062"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0825 0.035 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.056" length="0.05"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0825 0.01 0"/><geometry><sphere radius="0.056"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.0825 0.06 0"/><geometry><sphere radius="0.056"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0.03 0.02 -0.055" rpy="0 0.80025 0.588"/><geometry><cylinder radius="0.062" length="0.1005"/></geometry></collision>
    <collision><origin xyz="0 0 -0.09"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="0.06 0.04 -0.02"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="0.0825 0.035 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.056" length="0.05"/></geometry></collision>
    <collision><origin xyz="0.0825 0.01 0"/><geometry><sphere radius="0.056"/></geometry></collision>
    <collision><origin xyz="0.0825 0.06 0"/><geometry><sphere radius="0.056"/></geometry></collision>
  </link>

  <joint name="panda_joint4" type="revolute">
    <parent link="panda_link3"/><child link="panda_link4"/>
    <origin xyz="0.0825 0 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-3.0718" upper="-0.0698" velocity="2.175" effort="87"/>
  </joint>
  <link name="panda_link4">
    <visual><origin xyz="0 0 0.035" rpy="0 0 0"/><geometry><cylinder radius="0.056" length="0.05"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.01"/><geometry><sphere radius="0.056"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.06"/><geometry><sphere radius="0.056"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.05125 0.055 0.02" rpy="0 1.97373 2.29965"/><geometry><cylinder radius="0.062" length="0.10201"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.02 0.02 0.04"/><geometry><sphere radius="0.062"/></geometry><material name="white"/></visual>
    <visual><origin xyz="-0.0825 0.09 0"/><geometry><sphere radius="0.062"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0 0.035" rpy="0 0 0"/><geometry><cylinder radius="0.056" length="0.05"/></geometry></collision>
    <collision><origin xyz="0 0 0.01"/><geometry><sphere radius="0.056"/></geometry></collision>
    <collision><origin xyz="0 0 0.06"/><geometry><sphere radius="0.056"/></geometry></collision>
    <collision><origin xyz="-0.05125 0.055 0.02" rpy="0 1.97373 2.29965"/><geometry><cylinder radius="0.062" length="0.10201"/></geometry></collision>
    <collision><origin xyz="-0.02 0.02 0.04"/><geometry><sphere radius="0.062"/></geometry></collision>
    <collision><origin xyz="-0.0825 0.09 0"/><geometry><sphere radius="0.062"/></geometry></collision>
  </link>

  <joint name="panda_joint5" type="revolute">
    <parent link="panda_link4"/><child link="panda_link5"/>
    <origin xyz="-0.0825 0.384 0" rpy="-1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
  </joint>
  <link name="panda_link5">
    <visual><origin xyz="0 0.01 -0.205" rpy="0 0.38051 1.5707963267948966"/><geometry><cylinder radius="0.06" length="0.05385"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 -0.23"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.02 -0.18"/><geometry><sphere radius="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.08 -0.09" rpy="0 0.16515 1.5707963267948966"/><geometry><cylinder radius="0.04" length="0.12166"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.07 -0.15"/><geometry><sphere radius="0.04"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.09 -0.03"/><geometry><sphere radius="0.04"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.0575 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.055" length="0.035"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.04 0"/><geometry><sphere radius="0.055"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0.075 0"/><geometry><sphere radius="0.055"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0 0.01 -0.205" rpy="0 0.38051 1.5707963267948966"/><geometry><cylinder radius="0.06" length="0.05385"/></geometry></collision>
    <collision><origin xyz="0 0 -0.23"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 0.02 -0.18"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 0.08 -0.09" rpy="0 0.16515 1.5707963267948966"/><geometry><cylinder radius="0.04" length="0.12166"/></geometry></collision>
    <collision><origin xyz="0 0.07 -0.15"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 0.09 -0.03"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 0.0575 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.055" length="0.035"/></geometry></collision>
    <collision><origin xyz="0 0.04 0"/><geometry><sphere radius="0.055"/></geometry></collision>
    <collision><origin xyz="0 0.075 0"/><geometry><sphere radius="0.055"/></geometry></collision>
  </link>

  <joint name="panda_joint6" type="revolute">
    <parent link="panda_link5"/><child link="panda_link6"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-0.0175" upper="3.7525" velocity="2.61" effort="12"/>
  </joint>
  <link name="panda_link6">
    <visual><origin xyz="0.035 0 0.01" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.052" length="0.07"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0 0 0.01"/><geometry><sphere radius="0.052"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.07 0 0.01"/><geometry><sphere radius="0.052"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.088 0.01 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.048" length="0.06"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.088 -0.02 0"/><geometry><sphere radius="0.048"/></geometry><material name="white"/></visual>
    <visual><origin xyz="0.088 0.04 0"/><geometry><sphere radius="0.048"/></geometry><material name="white"/></visual>
    <collision><origin xyz="0.035 0 0.01" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.052" length="0.07"/></geometry></collision>
    <collision><origin xyz="0 0 0.01"/><geometry><sphere radius="0.052"/></geometry></collision>
    <collision><origin xyz="0.07 0 0.01"/><geometry><sphere radius="0.052"/></geometry></collision>
    <collision><origin xyz="0.088 0.01 0" rpy="0 1.5707963267948966 1.5707963267948966"/><geometry><cylinder radius="0.048" length="0.06"/></geometry></collision>
    <collision><origin xyz="0.088 -0.02 0"/><geometry><sphere radius="0.048"/></geometry></collision>
    <collision><origin xyz="0.088 0.04 0"/><geometry><sphere radius="0.048"/></geometry></collision>
  </link>

  <joint name="panda_joint7" type="revolute">
    <parent link="panda_link6"/><child link="panda_link7"/>
    <origin xyz="0.088 0 0" rpy="1.5707963267948966 0 0"/><axis xyz="0 0 1"/>
    <limit lower="-2.8973" upper="2.8973" velocity="2.61" effort="12"/>
  </joint>
  <link name="panda_link7">
    <visual><origin xyz="0.015 0.015 0.08" rpy="0 1.5707963267948966 0.7854"/><geometry><cylinder radius="0.048" length="0.04243"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="0 0 0.08"/><geometry><sphere radius="0.048"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="0.03 0.03 0.08"/><geometry><sphere radius="0.048"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="0.015 0.015 0.08" rpy="0 1.5707963267948966 0.7854"/><geometry><cylinder radius="0.048" length="0.04243"/></geometry></collision>
    <collision><origin xyz="0 0 0.08"/><geometry><sphere radius="0.048"/></geometry></collision>
    <collision><origin xyz="0.03 0.03 0.08"/><geometry><sphere radius="0.048"/></geometry></collision>
  </link>

  <joint name="panda_joint8" type="fixed">
    <parent link="panda_link7"/><child link="panda_link8"/>
    <origin xyz="0 0 0.107" rpy="0 0 0"/>
  </joint>
  <link name="panda_link8"/>

  <!-- Mock hardware for ros2_control. Its initial values are also the default posture. -->
  <ros2_control name="mock_arm" type="system">
    <hardware><plugin>mock_components/GenericSystem</plugin><param name="calculate_dynamics">true</param></hardware>
    <joint name="panda_joint1">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint2">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-0.7854</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint3">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint4">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">-2.3562</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint5">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint6">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">1.5708</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
    <joint name="panda_joint7">
      <command_interface name="position"/><command_interface name="velocity"/>
      <state_interface name="position"><param name="initial_value">0.7854</param></state_interface>
      <state_interface name="velocity"/>
    </joint>
  </ros2_control>
</robot>
