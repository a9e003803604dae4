<?xml version="1.0"?>
<robot name="jackal">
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
  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.1" rpy="0 0 0" />
      <geometry>
        <box size="0.458 0.416 0.16" />
      </geometry>
      <material name="body" />
    </visual>
    <visual>
      <origin xyz="0.17175 0 0.18" rpy="0 0 0" />
      <geometry>
        <box size="0.0916 0.0229 0.01" />
      </geometry>
      <material name="metal" />
    </visual>
  </link>
  <link name="laser">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <cylinder radius="0.04" length="0.04" />
      </geometry>
      <material name="dark" />
    </visual>
  </link>
  <joint name="laser_mount" type="fixed">
    <parent link="base_link" />
    <child link="laser" />
    <origin xyz="0 0 0.2" rpy="0 0 0" />
  </joint>
</robot>
