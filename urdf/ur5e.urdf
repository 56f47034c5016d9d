<?xml version="1.0"?>
<!-- Universal Robots UR5e, from its published dimensions and limits.
     A cylinder with a sphere on each end is a capsule. The collision capsules enclose the real links.
     For a real arm, load its maker's calibrated description. -->
<robot name="ur5e">
  <material name="silver"><color rgba="0.75 0.76 0.78 1"/></material>
  <material name="blue"><color rgba="0.49 0.68 0.8 1"/></material>

  <link name="base_link"/>

  <joint name="base_link-base_link_inertia" type="fixed">
    <parent link="base_link"/><child link="base_link_inertia"/>
    <origin xyz="0 0 0" rpy="0 0 3.141592653589793"/>
  </joint>
  <link name="base_link_inertia">
    <visual><origin xyz="0 0 0.05" rpy="0 0 0"/><geometry><cylinder radius="0.07" length="0.1"/></geometry><material name="silver"/></visual>
    <collision><origin xyz="0.0094 -0.00105 0.04315" rpy="0 0.26502 3.03035"/><geometry><cylinder radius="0.0621" length="0.07222"/></geometry></collision>
    <collision><origin xyz="0.0188 -0.0021 0.0083"/><geometry><sphere radius="0.0621"/></geometry></collision>
    <collision><origin xyz="0 0 0.078"/><geometry><sphere radius="0.0621"/></geometry></collision>
    <collision><origin xyz="0.0019 0.0061 0.03085" rpy="0 0.32773 -1.91178"/><geometry><cylinder radius="0.0674" length="0.04088"/></geometry></collision>
    <collision><origin xyz="0.0041 0.0123 0.0115"/><geometry><sphere radius="0.0674"/></geometry></collision>
    <collision><origin xyz="-0.0003 -0.0001 0.0502"/><geometry><sphere radius="0.0674"/></geometry></collision>
    <collision><origin xyz="-0.00765 0.0042 0.03905" rpy="0 0.29754 -0.60588"/><geometry><cylinder radius="0.0623" length="0.06349"/></geometry></collision>
    <collision><origin xyz="-0.0153 0.0095 0.0087"/><geometry><sphere radius="0.0623"/></geometry></collision>
    <collision><origin xyz="0 -0.0011 0.0694"/><geometry><sphere radius="0.0623"/></geometry></collision>
    <collision><origin xyz="-0.00485 -0.0032 0.03185" rpy="0 0.26954 0.62511"/><geometry><cylinder radius="0.0666" length="0.04492"/></geometry></collision>
    <collision><origin xyz="-0.0097 -0.0067 0.0102"/><geometry><sphere radius="0.0666"/></geometry></collision>
    <collision><origin xyz="0 0.0003 0.0535"/><geometry><sphere radius="0.0666"/></geometry></collision>
    <collision><origin xyz="0.0016 -0.0071 0.03535" rpy="0 0.26886 1.80266"/><geometry><cylinder radius="0.065" length="0.0557"/></geometry></collision>
    <collision><origin xyz="0.0033 -0.0143 0.0085"/><geometry><sphere radius="0.065"/></geometry></collision>
    <collision><origin xyz="-0.0001 0.0001 0.0622"/><geometry><sphere radius="0.065"/></geometry></collision>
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
    <collision><origin xyz="-0.00015 -0.0046 -0.00485" rpy="0 0.19359 -1.61622"/><geometry><cylinder radius="0.0731" length="0.03434"/></geometry></collision>
    <collision><origin xyz="0 -0.0013 -0.0217"/><geometry><sphere radius="0.0731"/></geometry></collision>
    <collision><origin xyz="-0.0003 -0.0079 0.012"/><geometry><sphere radius="0.0731"/></geometry></collision>
    <collision><origin xyz="0.00025 -0.0193 0.005" rpy="0 2.17873 -1.60243"/><geometry><cylinder radius="0.075" length="0.01926"/></geometry></collision>
    <collision><origin xyz="0.0005 -0.0114 0.0105"/><geometry><sphere radius="0.075"/></geometry></collision>
    <collision><origin xyz="0 -0.0272 -0.0005"/><geometry><sphere radius="0.075"/></geometry></collision>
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
    <collision><origin xyz="-0.20365 0.0005 0.1187" rpy="0 1.57389 -3.14115"/><geometry><cylinder radius="0.0662" length="0.4521"/></geometry></collision>
    <collision><origin xyz="0.0224 0.0006 0.1194"/><geometry><sphere radius="0.0662"/></geometry></collision>
    <collision><origin xyz="-0.4297 0.0004 0.118"/><geometry><sphere radius="0.0662"/></geometry></collision>
    <collision><origin xyz="-0.212 -0.01865 0.16785" rpy="0 1.5732 -3.13919"/><geometry><cylinder radius="0.0483" length="0.4584"/></geometry></collision>
    <collision><origin xyz="0.0172 -0.0181 0.1684"/><geometry><sphere radius="0.0483"/></geometry></collision>
    <collision><origin xyz="-0.4412 -0.0192 0.1673"/><geometry><sphere radius="0.0483"/></geometry></collision>
    <collision><origin xyz="-0.21455 0.01885 0.1685" rpy="0 1.57343 3.13918"/><geometry><cylinder radius="0.0486" length="0.4561"/></geometry></collision>
    <collision><origin xyz="0.0135 0.0183 0.1691"/><geometry><sphere radius="0.0486"/></geometry></collision>
    <collision><origin xyz="-0.4426 0.0194 0.1679"/><geometry><sphere radius="0.0486"/></geometry></collision>
    <collision><origin xyz="-0.42335 -0.0012 0.09535" rpy="0 1.14035 -0.20914"/><geometry><cylinder radius="0.0602" length="0.02756"/></geometry></collision>
    <collision><origin xyz="-0.4356 0.0014 0.0896"/><geometry><sphere radius="0.0602"/></geometry></collision>
    <collision><origin xyz="-0.4111 -0.0038 0.1011"/><geometry><sphere radius="0.0602"/></geometry></collision>
    <collision><origin xyz="-0.03945 -0.0481 0.0927" rpy="0 1.59616 -3.12468"/><geometry><cylinder radius="0.0224" length="0.14197"/></geometry></collision>
    <collision><origin xyz="0.0315 -0.0469 0.0945"/><geometry><sphere radius="0.0224"/></geometry></collision>
    <collision><origin xyz="-0.1104 -0.0493 0.0909"/><geometry><sphere radius="0.0224"/></geometry></collision>
    <collision><origin xyz="-0.2634 -0.04475 0.08275" rpy="0 1.61878 3.12321"/><geometry><cylinder radius="0.0224" length="0.36488"/></geometry></collision>
    <collision><origin xyz="-0.0812 -0.0481 0.0915"/><geometry><sphere radius="0.0224"/></geometry></collision>
    <collision><origin xyz="-0.4456 -0.0414 0.074"/><geometry><sphere radius="0.0224"/></geometry></collision>
    <collision><origin xyz="-0.08235 0.0485 0.08985" rpy="0 1.61003 -3.13026"/><geometry><cylinder radius="0.021" length="0.24731"/></geometry></collision>
    <collision><origin xyz="0.0412 0.0499 0.0947"/><geometry><sphere radius="0.021"/></geometry></collision>
    <collision><origin xyz="-0.2059 0.0471 0.085"/><geometry><sphere radius="0.021"/></geometry></collision>
    <collision><origin xyz="-0.32485 0.04265 0.07735" rpy="0 1.5967 3.13764"/><geometry><cylinder radius="0.0212" length="0.22778"/></geometry></collision>
    <collision><origin xyz="-0.211 0.0422 0.0803"/><geometry><sphere radius="0.0212"/></geometry></collision>
    <collision><origin xyz="-0.4387 0.0431 0.0744"/><geometry><sphere radius="0.0212"/></geometry></collision>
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
    <collision><origin xyz="-0.19605 0.00065 0.00025" rpy="0 1.63388 3.13504"/><geometry><cylinder radius="0.051" length="0.38227"/></geometry></collision>
    <collision><origin xyz="-0.0053 -0.0006 0.0123"/><geometry><sphere radius="0.051"/></geometry></collision>
    <collision><origin xyz="-0.3868 0.0019 -0.0118"/><geometry><sphere radius="0.051"/></geometry></collision>
    <collision><origin xyz="0.0343 0.0014 0.04165" rpy="0 1.57331 -1.56577"/><geometry><cylinder radius="0.0309" length="0.0398"/></geometry></collision>
    <collision><origin xyz="0.0342 0.0213 0.0417"/><geometry><sphere radius="0.0309"/></geometry></collision>
    <collision><origin xyz="0.0344 -0.0185 0.0416"/><geometry><sphere radius="0.0309"/></geometry></collision>
    <collision><origin xyz="-0.20585 -0.0131 0.02785" rpy="0 1.57871 3.09457"/><geometry><cylinder radius="0.0386" length="0.41697"/></geometry></collision>
    <collision><origin xyz="0.0024 -0.0229 0.0295"/><geometry><sphere radius="0.0386"/></geometry></collision>
    <collision><origin xyz="-0.4141 -0.0033 0.0262"/><geometry><sphere radius="0.0386"/></geometry></collision>
    <collision><origin xyz="-0.19335 -0.03675 0.05185" rpy="0 1.56969 3.08861"/><geometry><cylinder radius="0.0143" length="0.45133"/></geometry></collision>
    <collision><origin xyz="0.032 -0.0487 0.0516"/><geometry><sphere radius="0.0143"/></geometry></collision>
    <collision><origin xyz="-0.4187 -0.0248 0.0521"/><geometry><sphere radius="0.0143"/></geometry></collision>
    <collision><origin xyz="-0.20265 0.0178 0.0301" rpy="0 1.58216 -3.09801"/><geometry><cylinder radius="0.0364" length="0.42233"/></geometry></collision>
    <collision><origin xyz="0.0083 0.027 0.0325"/><geometry><sphere radius="0.0364"/></geometry></collision>
    <collision><origin xyz="-0.4136 0.0086 0.0277"/><geometry><sphere radius="0.0364"/></geometry></collision>
    <collision><origin xyz="-0.19665 0.03965 0.05495" rpy="0 1.57058 -3.08908"/><geometry><cylinder radius="0.0099" length="0.45533"/></geometry></collision>
    <collision><origin xyz="0.0307 0.0516 0.0549"/><geometry><sphere radius="0.0099"/></geometry></collision>
    <collision><origin xyz="-0.424 0.0277 0.055"/><geometry><sphere radius="0.0099"/></geometry></collision>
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
    <collision><origin xyz="0.00025 0.01115 -0.0239" rpy="0 2.67225 -1.54776"/><geometry><cylinder radius="0.0459" length="0.04799"/></geometry></collision>
    <collision><origin xyz="0 0.022 -0.0025"/><geometry><sphere radius="0.0459"/></geometry></collision>
    <collision><origin xyz="0.0005 0.0003 -0.0453"/><geometry><sphere radius="0.0459"/></geometry></collision>
    <collision><origin xyz="0 -0.01225 -0.02295" rpy="0 0.51356 -1.5707963267948966"/><geometry><cylinder radius="0.0472" length="0.05109"/></geometry></collision>
    <collision><origin xyz="0 0.0003 -0.0452"/><geometry><sphere radius="0.0472"/></geometry></collision>
    <collision><origin xyz="0 -0.0248 -0.0007"/><geometry><sphere radius="0.0472"/></geometry></collision>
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
    <collision><origin xyz="0.00025 -0.01385 -0.009" rpy="0 2.2528 1.55262"/><geometry><cylinder radius="0.0463" length="0.02126"/></geometry></collision>
    <collision><origin xyz="0.0001 -0.0221 -0.0023"/><geometry><sphere radius="0.0463"/></geometry></collision>
    <collision><origin xyz="0.0004 -0.0056 -0.0157"/><geometry><sphere radius="0.0463"/></geometry></collision>
    <collision><origin xyz="0 0.012 -0.0092" rpy="0 0.95954 1.5707963267948966"/><geometry><cylinder radius="0.047" length="0.03102"/></geometry></collision>
    <collision><origin xyz="0 -0.0007 -0.0181"/><geometry><sphere radius="0.047"/></geometry></collision>
    <collision><origin xyz="0 0.0247 -0.0003"/><geometry><sphere radius="0.047"/></geometry></collision>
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
    <collision><origin xyz="-0.00015 -0.00055 -0.0278" rpy="0 1.92351 -1.68145"/><geometry><cylinder radius="0.0421" length="0.00289"/></geometry></collision>
    <collision><origin xyz="0 0.0008 -0.0273"/><geometry><sphere radius="0.0421"/></geometry></collision>
    <collision><origin xyz="-0.0003 -0.0019 -0.0283"/><geometry><sphere radius="0.0421"/></geometry></collision>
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
