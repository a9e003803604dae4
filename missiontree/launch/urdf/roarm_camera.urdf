<?xml version="1.0"?>
<robot name="roarm_camera">
  <!-- Made by `missiontree urdf` from the robot file. -->
  <material name="body">
    <color rgba="0.25 0.45 0.8 1" />
  </material>
  <material name="dark">
    <color rgba="0.15 0.15 0.15 1" />
  </material>
  <material name="metal">
    <color rgba="0.75 0.75 0.78 1" />
  </material>
  <link name="base_link" />
  <link name="arm_base_link">
    <visual>
      <origin xyz="0 0 -0.063" rpy="0 3.14159 0" />
      <geometry>
        <box size="0.035 0.035 0.126" />
      </geometry>
      <material name="metal" />
    </visual>
  </link>
  <joint name="arm_base" type="revolute">
    <parent link="base_link" />
    <child link="arm_base_link" />
    <origin xyz="0 0 0.126" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-3.14159" upper="3.14159" effort="0" velocity="1.2" />
  </joint>
  <link name="arm_shoulder_link">
    <visual>
      <origin xyz="0.015 0 0.11841" rpy="0 0.126007 0" />
      <geometry>
        <box size="0.035 0.035 0.238713" />
      </geometry>
      <material name="metal" />
    </visual>
  </link>
  <joint name="arm_shoulder" type="revolute">
    <parent link="arm_base_link" />
    <child link="arm_shoulder_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-1.5708" upper="1.5708" effort="0" velocity="1.2" />
  </joint>
  <link name="arm_elbow_link">
    <visual>
      <origin xyz="0 0 0.072245" rpy="0 0 0" />
      <geometry>
        <box size="0.035 0.035 0.14449" />
      </geometry>
      <material name="metal" />
    </visual>
  </link>
  <joint name="arm_elbow" type="revolute">
    <parent link="arm_shoulder_link" />
    <child link="arm_elbow_link" />
    <origin xyz="0.03 0 0.23682" rpy="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-0.785" upper="2.95" effort="0" velocity="1.2" />
  </joint>
  <link name="arm_wrist_link">
    <visual>
      <origin xyz="0.006845 0 0.028121" rpy="0 0.238769 0" />
      <geometry>
        <box size="0.035 0.035 0.057884" />
      </geometry>
      <material name="metal" />
    </visual>
  </link>
  <joint name="arm_wrist" type="revolute">
    <parent link="arm_elbow_link" />
    <child link="arm_wrist_link" />
    <origin xyz="0 0 0.14449" rpy="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-1.5708" upper="1.5708" effort="0" velocity="1.2" />
  </joint>
  <link name="arm_roll_link">
    <visual>
      <origin xyz="0 0 0.026017" rpy="0 0 0" />
      <geometry>
        <box size="0.035 0.035 0.052035" />
      </geometry>
      <material name="metal" />
    </visual>
    <visual>
      <origin xyz="0 0.01075 0.079035" rpy="0 0 0" />
      <geometry>
        <box size="0.035 0.0015 0.054" />
      </geometry>
      <material name="dark" />
    </visual>
    <visual>
      <origin xyz="0 0.01075 0.109535" rpy="0 0 0" />
      <geometry>
        <box size="0.0215 0.0015 0.007" />
      </geometry>
      <material name="dark" />
    </visual>
    <visual>
      <origin xyz="0 0.01075 0.116535" rpy="0 0 0" />
      <geometry>
        <box size="0.008 0.0015 0.007" />
      </geometry>
      <material name="dark" />
    </visual>
  </link>
  <joint name="arm_roll" type="revolute">
    <parent link="arm_wrist_link" />
    <child link="arm_roll_link" />
    <origin xyz="0.01369 0 0.056242" rpy="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-3.14159" upper="3.14159" effort="0" velocity="1.2" />
  </joint>
  <link name="gripper_link">
    <visual>
      <origin xyz="0 0.00525 0.027" rpy="0 0 0" />
      <geometry>
        <box size="0.035 0.0015 0.054" />
      </geometry>
      <material name="dark" />
    </visual>
    <visual>
      <origin xyz="0 0.00525 0.0575" rpy="0 0 0" />
      <geometry>
        <box size="0.0215 0.0015 0.007" />
      </geometry>
      <material name="dark" />
    </visual>
    <visual>
      <origin xyz="0 0.00525 0.0645" rpy="0 0 0" />
      <geometry>
        <box size="0.008 0.0015 0.007" />
      </geometry>
      <material name="dark" />
    </visual>
  </link>
  <joint name="gripper" type="revolute">
    <parent link="arm_roll_link" />
    <child link="gripper_link" />
    <origin xyz="0 0 0.052035" rpy="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="0" upper="1.57" effort="0" velocity="2" />
  </joint>
  <link name="tip" />
  <joint name="tip_mount" type="fixed">
    <parent link="arm_roll_link" />
    <child link="tip" />
    <origin xyz="0 0 0.115428" rpy="0 0 0" />
  </joint>
</robot>
