<?xml version="1.0"?>
<!-- Franka Emika Panda without a hand, from its published dimensions and limits.
     A cylinder with a sphere on each end is a capsule. The collision capsules enclose the real links.
     For a real arm, load its maker's calibrated description. -->
<robot name="panda">
  <material name="white"><color rgba="0.92 0.92 0.92 1"/></material>
  <material name="grey"><color rgba="0.55 0.57 0.6 1"/></material>

  <link name="panda_link0">
    <visual><origin xyz="-0.035 0 0.06" rpy="0 1.5707963267948966 0"/><geometry><cylinder radius="0.09" length="0.07"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="-0.07 0 0.06"/><geometry><sphere radius="0.09"/></geometry><material name="grey"/></visual>
    <visual><origin xyz="0 0 0.06"/><geometry><sphere radius="0.09"/></geometry><material name="grey"/></visual>
    <collision><origin xyz="-0.1256 0.00025 0.012" rpy="0 1.5707963267948966 1.56612"/><geometry><cylinder radius="0.0315" length="0.0855"/></geometry></collision>
    <collision><origin xyz="-0.1258 -0.0425 0.012"/><geometry><sphere radius="0.0315"/></geometry></collision>
    <collision><origin xyz="-0.1254 0.043 0.012"/><geometry><sphere radius="0.0315"/></geometry></collision>
    <collision><origin xyz="-0.064 -0.06235 0.01965" rpy="0 1.6249 2.89184"/><geometry><cylinder radius="0.0296" length="0.1017"/></geometry></collision>
    <collision><origin xyz="-0.0148 -0.0749 0.0224"/><geometry><sphere radius="0.0296"/></geometry></collision>
    <collision><origin xyz="-0.1132 -0.0498 0.0169"/><geometry><sphere radius="0.0296"/></geometry></collision>
    <collision><origin xyz="-0.0101 -0.0112 0.0321" rpy="0 1.32409 -2.55402"/><geometry><cylinder radius="0.0374" length="0.13431"/></geometry></collision>
    <collision><origin xyz="0.0441 0.0249 0.0157"/><geometry><sphere radius="0.0374"/></geometry></collision>
    <collision><origin xyz="-0.0643 -0.0473 0.0485"/><geometry><sphere radius="0.0374"/></geometry></collision>
    <collision><origin xyz="-0.04665 0.05655 0.01775" rpy="0 1.5587 -2.95748"/><geometry><cylinder radius="0.0351" length="0.124"/></geometry></collision>
    <collision><origin xyz="0.0143 0.0679 0.017"/><geometry><sphere radius="0.0351"/></geometry></collision>
    <collision><origin xyz="-0.1076 0.0452 0.0185"/><geometry><sphere radius="0.0351"/></geometry></collision>
    <collision><origin xyz="-0.08415 0.0006 0.0385" rpy="0 1.64488 1.59044"/><geometry><cylinder radius="0.0503" length="0.04593"/></geometry></collision>
    <collision><origin xyz="-0.0837 -0.0223 0.0402"/><geometry><sphere radius="0.0503"/></geometry></collision>
    <collision><origin xyz="-0.0846 0.0235 0.0368"/><geometry><sphere radius="0.0503"/></geometry></collision>
    <collision><origin xyz="0.02585 -0.0431 0.0193" rpy="0 1.5471 -2.32687"/><geometry><cylinder radius="0.0308" length="0.08442"/></geometry></collision>
    <collision><origin xyz="0.0548 -0.0124 0.0183"/><geometry><sphere radius="0.0308"/></geometry></collision>
    <collision><origin xyz="-0.0031 -0.0738 0.0203"/><geometry><sphere radius="0.0308"/></geometry></collision>
    <collision><origin xyz="-0.02195 0.00125 0.07705" rpy="0 2.29252 3.08471"/><geometry><cylinder radius="0.0717" length="0.05858"/></geometry></collision>
    <collision><origin xyz="0 0 0.0964"/><geometry><sphere radius="0.0717"/></geometry></collision>
    <collision><origin xyz="-0.0439 0.0025 0.0577"/><geometry><sphere radius="0.0717"/></geometry></collision>
    <collision><origin xyz="-0.01435 -0.0013 0.05905" rpy="0 1.52305 -2.25466"/><geometry><cylinder radius="0.0798" length="0.01886"/></geometry></collision>
    <collision><origin xyz="-0.0084 0.006 0.0586"/><geometry><sphere radius="0.0798"/></geometry></collision>
    <collision><origin xyz="-0.0203 -0.0086 0.0595"/><geometry><sphere radius="0.0798"/></geometry></collision>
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
    <collision><origin xyz="0 -0.0438 -0.07685" rpy="0 0.39521 -1.5707963267948966"/><geometry><cylinder radius="0.0565" length="0.16675"/></geometry></collision>
    <collision><origin xyz="0 -0.0117 -0.1538"/><geometry><sphere radius="0.0565"/></geometry></collision>
    <collision><origin xyz="0 -0.0759 0.0001"/><geometry><sphere radius="0.0565"/></geometry></collision>
    <collision><origin xyz="0 -0.0161 -0.08025" rpy="0 0.19442 -1.5707963267948966"/><geometry><cylinder radius="0.0637" length="0.1646"/></geometry></collision>
    <collision><origin xyz="0 -0.0002 -0.161"/><geometry><sphere radius="0.0637"/></geometry></collision>
    <collision><origin xyz="0 -0.032 0.0005"/><geometry><sphere radius="0.0637"/></geometry></collision>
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
    <collision><origin xyz="0 -0.08215 0.01515" rpy="0 1.38982 1.56958"/><geometry><cylinder radius="0.0629" length="0.16723"/></geometry></collision>
    <collision><origin xyz="-0.0001 -0.1644 0.0001"/><geometry><sphere radius="0.0629"/></geometry></collision>
    <collision><origin xyz="0.0001 0.0001 0.0302"/><geometry><sphere radius="0.0629"/></geometry></collision>
    <collision><origin xyz="5e-05 -0.07685 0.0404" rpy="0 1.18003 1.57145"/><geometry><cylinder radius="0.0586" length="0.16645"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.1538 0.0087"/><geometry><sphere radius="0.0586"/></geometry></collision>
    <collision><origin xyz="0 0.0001 0.0721"/><geometry><sphere radius="0.0586"/></geometry></collision>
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
    <collision><origin xyz="0.0418 0.03115 -0.0445" rpy="0 2.32063 -2.60384"/><geometry><cylinder radius="0.0587" length="0.13206"/></geometry></collision>
    <collision><origin xyz="0.0833 0.0559 0.0005"/><geometry><sphere radius="0.0587"/></geometry></collision>
    <collision><origin xyz="0.0003 0.0064 -0.0895"/><geometry><sphere radius="0.0587"/></geometry></collision>
    <collision><origin xyz="0.0401 0.0171 -0.0423" rpy="0 2.32011 -2.7361"/><geometry><cylinder radius="0.0672" length="0.1198"/></geometry></collision>
    <collision><origin xyz="0.0804 0.0344 -0.0015"/><geometry><sphere radius="0.0672"/></geometry></collision>
    <collision><origin xyz="-0.0002 -0.0002 -0.0831"/><geometry><sphere radius="0.0672"/></geometry></collision>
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
    <collision><origin xyz="-0.04035 0.042 0.0216" rpy="0 1.91456 2.33872"/><geometry><cylinder radius="0.0695" length="0.12462"/></geometry></collision>
    <collision><origin xyz="0.0004 -0.0002 0.0426"/><geometry><sphere radius="0.0695"/></geometry></collision>
    <collision><origin xyz="-0.0811 0.0842 0.0006"/><geometry><sphere radius="0.0695"/></geometry></collision>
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
    <collision><origin xyz="-0.00255 0.0129 -0.16495" rpy="0 0.17469 1.77057"/><geometry><cylinder radius="0.0612" length="0.14206"/></geometry></collision>
    <collision><origin xyz="-0.0001 0.0008 -0.2349"/><geometry><sphere radius="0.0612"/></geometry></collision>
    <collision><origin xyz="-0.005 0.025 -0.095"/><geometry><sphere radius="0.0612"/></geometry></collision>
    <collision><origin xyz="5e-05 0.05535 -0.1015" rpy="0 0.23263 1.57284"/><geometry><cylinder radius="0.0564" length="0.21211"/></geometry></collision>
    <collision><origin xyz="0.0001 0.0309 -0.2047"/><geometry><sphere radius="0.0564"/></geometry></collision>
    <collision><origin xyz="0 0.0798 0.0017"/><geometry><sphere radius="0.0564"/></geometry></collision>
    <collision><origin xyz="0.02055 0.01715 -0.04725" rpy="0 0.10452 1.82716"/><geometry><cylinder radius="0.0297" length="0.10206"/></geometry></collision>
    <collision><origin xyz="0.0219 0.012 -0.098"/><geometry><sphere radius="0.0297"/></geometry></collision>
    <collision><origin xyz="0.0192 0.0223 0.0035"/><geometry><sphere radius="0.0297"/></geometry></collision>
    <collision><origin xyz="-0.00165 0.0333 -0.0383" rpy="0 0.07097 1.32582"/><geometry><cylinder radius="0.0536" length="0.07559"/></geometry></collision>
    <collision><origin xyz="-0.0023 0.0307 -0.076"/><geometry><sphere radius="0.0536"/></geometry></collision>
    <collision><origin xyz="-0.001 0.0359 -0.0006"/><geometry><sphere radius="0.0536"/></geometry></collision>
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
    <collision><origin xyz="0.0415 0.0172 0.0045" rpy="0 1.47202 -2.74595"/><geometry><cylinder radius="0.0541" length="0.09126"/></geometry></collision>
    <collision><origin xyz="0.0834 0.0347 0"/><geometry><sphere radius="0.0541"/></geometry></collision>
    <collision><origin xyz="-0.0004 -0.0003 0.009"/><geometry><sphere radius="0.0541"/></geometry></collision>
    <collision><origin xyz="0.04445 -0.0101 0.0044" rpy="0 1.4719 2.90116"/><geometry><cylinder radius="0.0543" length="0.09115"/></geometry></collision>
    <collision><origin xyz="0.0885 -0.0209 -0.0001"/><geometry><sphere radius="0.0543"/></geometry></collision>
    <collision><origin xyz="0.0004 0.0007 0.0089"/><geometry><sphere radius="0.0543"/></geometry></collision>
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
    <collision><origin xyz="0.01095 0.03525 0.07315" rpy="0 2.00773 -2.44985"/><geometry><cylinder radius="0.0253" length="0.08011"/></geometry></collision>
    <collision><origin xyz="0.0389 0.0584 0.0901"/><geometry><sphere radius="0.0253"/></geometry></collision>
    <collision><origin xyz="-0.017 0.0121 0.0562"/><geometry><sphere radius="0.0253"/></geometry></collision>
    <collision><origin xyz="0.03745 0.012 0.07215" rpy="0 1.9811 -2.23461"/><geometry><cylinder radius="0.0232" length="0.07947"/></geometry></collision>
    <collision><origin xyz="0.0599 0.0407 0.088"/><geometry><sphere radius="0.0232"/></geometry></collision>
    <collision><origin xyz="0.015 -0.0167 0.0563"/><geometry><sphere radius="0.0232"/></geometry></collision>
    <collision><origin xyz="0.02125 0.00435 0.08555" rpy="0 1.47613 -2.25862"/><geometry><cylinder radius="0.0322" length="0.05395"/></geometry></collision>
    <collision><origin xyz="0.0383 0.0251 0.083"/><geometry><sphere radius="0.0322"/></geometry></collision>
    <collision><origin xyz="0.0042 -0.0164 0.0881"/><geometry><sphere radius="0.0322"/></geometry></collision>
    <collision><origin xyz="0.00195 0.021 0.08325" rpy="0 1.43475 -2.46685"/><geometry><cylinder radius="0.0312" length="0.05235"/></geometry></collision>
    <collision><origin xyz="0.0222 0.0372 0.0797"/><geometry><sphere radius="0.0312"/></geometry></collision>
    <collision><origin xyz="-0.0183 0.0048 0.0868"/><geometry><sphere radius="0.0312"/></geometry></collision>
    <collision><origin xyz="-0.019 -0.01935 0.07325" rpy="0 0.26497 -2.44397"/><geometry><cylinder radius="0.0235" length="0.03388"/></geometry></collision>
    <collision><origin xyz="-0.0156 -0.0165 0.0569"/><geometry><sphere radius="0.0235"/></geometry></collision>
    <collision><origin xyz="-0.0224 -0.0222 0.0896"/><geometry><sphere radius="0.0235"/></geometry></collision>
    <collision><origin xyz="-0.00115 -0.0021 0.06755" rpy="0 1.84571 0"/><geometry><cylinder radius="0.0449" length="0.00405"/></geometry></collision>
    <collision><origin xyz="-0.0031 -0.0021 0.0681"/><geometry><sphere radius="0.0449"/></geometry></collision>
    <collision><origin xyz="0.0008 -0.0021 0.067"/><geometry><sphere radius="0.0449"/></geometry></collision>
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
