<?xml version="1.0" encoding="UTF-8" standalone="no" ?>
<package format="1" xmlns="https://wiki.freecad.org/Package_Metadata">
  <name>XVoxel</name>
  <description>Edit a feature and watch the stress follow, with no meshing; or let an optimiser choose the dimensions.</description>
  <version>0.1.0</version>
  <maintainer email="">xvoxel-occ</maintainer>
  <license>MIT</license>
  <icon>icons/workbench.svg</icon>
  <freecadmin>0.20.0</freecadmin>
  <content>
    <workbench>
      <classname>XVoxelWorkbench</classname>
      <subdirectory>./</subdirectory>
    </workbench>
  </content>
</package>
